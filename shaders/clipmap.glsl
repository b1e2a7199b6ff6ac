// Reading the imagery and relief clipmaps. Lengths are in turns.

uniform vec4 u_centre_turns;  // in two parts: 16 bits, which scale without rounding, and the rest
uniform vec4 u_level_choice;  // see below
uniform vec2 u_footprint;     // a pixel's size per metre of depth, and 1 / anisotropy squared
uniform vec2 u_window;        // 1 / the tiles along its side, and the finest level in layer 0

struct Lookup {
    vec2 offset;   // from the 16-bit part of the centre
    float level;   // fractional: a level comes in from its own number upward
    vec2 dx, dy;
};

// u_level_choice is 1 / the narrowing of rings, the square of the radius beyond which levels hold
// the whole planet, 1 / the square of a ring's radius in texels, and log2 of level 0's texel.
Lookup look_up(vec3 grid) {
    Lookup lookup;
    lookup.offset = u_centre_turns.zw + grid.xy;
    lookup.dx = dFdx(grid.xy);
    lookup.dy = dFdy(grid.xy);

    // The finest level whose round ring holds the fragment...
    vec2 metric = vec2(grid.z, 1.0);
    vec2 outward = grid.xy * metric * u_level_choice.x;
    float ring2 = min(max(dot(outward, outward), grid.x * grid.x), u_level_choice.y);

    // ...but none so fine that it would shimmer.
    vec2 dx = lookup.dx * metric, dy = lookup.dy * metric;
    float x2 = dot(dx, dx), y2 = dot(dy, dy);
    float pixel = u_footprint.x / gl_FragCoord.w;
    float footprint2 = max(min(x2, y2), max(x2, y2) * u_footprint.y);
    // Along a silhouette the footprint has no bound, and would fetch the colour of a continent.
    footprint2 = clamp(footprint2, pixel * pixel, 1024.0 * pixel * pixel);

    lookup.level = u_level_choice.w - 0.5 * log2(max(ring2 * u_level_choice.z, 0.25 * footprint2));
    return lookup;
}

vec4 read_level(sampler2DArray clipmap, Lookup lookup, float level) {
    float scale = float(1 << int(level)) * u_window.x;
    // A layer below 0 is clamped: the levels that hold the whole planet share layer 0.
    vec3 at = vec3(fract(u_centre_turns.xy * scale) + lookup.offset * scale, level - u_window.y);
#ifdef ANISOTROPIC
    // The coordinates jump where the level changes, so the gradients must be given.
    return textureGrad(clipmap, at, lookup.dx * scale, lookup.dy * scale);
#else
    return textureLod(clipmap, at, 0.0);
#endif
}

vec4 read_clipmap(sampler2DArray clipmap, Lookup lookup, float finest) {
    float level = clamp(lookup.level, 0.0, finest + 0.9);
    float fine = floor(level);
    return mix(
        read_level(clipmap, lookup, max(fine - 1.0, 0.0)),
        read_level(clipmap, lookup, fine),
        min(1.5 * (level - fine), 1.0));
}

// Much the same for one read in place of two, which is what a software rasteriser pays for.
// The blend is narrower. Within it, even columns read one level and odd columns the other, and
// each pixel learns its neighbour's from the derivative.
vec2 read_clipmap_once(sampler2DArray clipmap, Lookup lookup, float finest) {
    const float HALF_BLEND = 0.16;
    float level = clamp(lookup.level - 0.33, 0.5, finest + 0.5);
    float side = 4.0 * fract(0.5 * gl_FragCoord.x) - 2.0;  // -1 on the left of a pair, else 1
    float own = floor(level + side * HALF_BLEND);
    vec2 value = read_level(clipmap, lookup, own).xy;
    float finer_share = clamp(0.5 + (level - floor(level + 0.5)) * (0.5 / HALF_BLEND), 0.0, 1.0);
    float borrowed = side > 0.0 ? finer_share - 1.0 : finer_share;
    return value + dFdx(value) * (dFdx(own) > 0.5 ? borrowed : 0.0);
}
