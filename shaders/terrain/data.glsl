// Data over the ground. Its texels are values, so a new range or colour map makes no tile.

uniform sampler2D u_colormaps;  // a row for each map

// A scale is the gain and the offset from a texel to the colour map, and the opacity.
#define DECLARE_DATA(name) DECLARE(name) uniform vec3 u_##name##_scale;
#define WITH_DATA(colour, name, slot) with_data(colour, READ(name, lookup).xy, u_##name##_finest, u_##name##_scale, slot)

// Alpha is the share of the ground that still shows.
vec4 with_data(vec4 colour, vec2 texel, float finest, vec3 scale, int slot) {
    float share = clamp(texel.x / max(texel.y, 1e-3) * scale.x + scale.y, 0.0, 1.0);
    vec2 size = vec2(textureSize(u_colormaps, 0));
    vec3 own = textureLod(u_colormaps, (vec2(share * (size.x - 1.0), slot) + 0.5) / size, 0.0).rgb;
    return finest < 0.0 ? colour : mix(colour, vec4(own, 0.0), texel.y * scale.z);
}
