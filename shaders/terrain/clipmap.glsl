// Reading the clipmaps of the texture channels. Lengths are in turns.

uniform vec4 u_centre_turns;  // in two parts: 16 bits, which scale without rounding, and the rest
uniform vec2 u_scales;        // 1 / the narrowing of rings, and a pixel's size per metre of depth
uniform vec2 u_jitter_px;     // from the pixel's centre, where textures are read, to this sample

// What a preset fixes is defined by render/uniforms.py: a software rasteriser would load a uniform
// anew for every few pixels.

struct Lookup {
    vec2 offset;   // from the 16-bit part of the centre
    float level;   // fractional: a level comes in from its own number upward
    vec2 dx, dy;
};

// Up to 0.09 too high, and continuous. It is read off the bits of the float.
float rough_log2(float x) {
    return float(floatBitsToInt(x)) * (1.0 / 8388608.0) - 126.913;
}

Lookup look_up(vec3 grid) {
    Lookup lookup;
    lookup.offset = u_centre_turns.zw + grid.xy;
    lookup.dx = dFdx(grid.xy);
    lookup.dy = dFdy(grid.xy);

    // The finest level whose round ring holds the fragment...
    vec2 metric = vec2(grid.z, 1.0);
    vec2 outward = grid.xy * metric * u_scales.x;
    float ring2 = min(max(dot(outward, outward), grid.x * grid.x), PLANET_RING2);

    // ...but none so fine that it would shimmer.
    vec2 dx = lookup.dx * metric, dy = lookup.dy * metric;
    float x2 = dot(dx, dx), y2 = dot(dy, dy);
    float pixel = u_scales.y / gl_FragCoord.w;
    lookup.offset -= clamp(mat2(lookup.dx, lookup.dy) * u_jitter_px, -4.0 * pixel, 4.0 * pixel);
    float footprint2 = max(min(x2, y2), max(x2, y2) * FOOTPRINT_SHARE);
    // Along a silhouette the footprint has no bound, and would fetch the colour of a continent.
    footprint2 = clamp(footprint2, pixel * pixel, 1024.0 * pixel * pixel);

    lookup.level = TEXEL_LOG2 - 0.5 * rough_log2(max(ring2 * PER_RING2, 0.25 * footprint2));
    return lookup;
}

vec4 read_level(sampler2DArray clipmap, Lookup lookup, float level) {
    float scale = float(1 << int(level)) * WINDOW_PER_TILE;
    // A layer below 0 is clamped: the levels that hold the whole planet share layer 0.
    vec3 at = vec3(fract(u_centre_turns.xy * scale) + lookup.offset * scale, level - PLANET_LEVEL);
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
vec3 read_clipmap_once(sampler2DArray clipmap, Lookup lookup, float finest) {
    const float HALF_BLEND = 0.16;
    float level = clamp(lookup.level - 0.33, 0.5, finest + 0.5);
    float side = 4.0 * fract(0.5 * gl_FragCoord.x) - 2.0;  // -1 on the left of a pair, else 1
    float own = floor(level + side * HALF_BLEND);
    vec3 value = read_level(clipmap, lookup, own).xyz;
    float finer_share = clamp(0.5 + (level - floor(level + 0.5)) * (0.5 / HALF_BLEND), 0.0, 1.0);
    float borrowed = side > 0.0 ? finer_share - 1.0 : finer_share;
    return value + dFdx(value) * (dFdx(own) > 0.5 ? borrowed : 0.0);
}
