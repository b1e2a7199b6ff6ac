// A fragment's true height above sea level, from every sample of its level, whatever the stride
// of its triangle. Filtering is by hand, since a GPU's has too few bits for contours.

#include "terrain/units.glsl"
#include "terrain/rings.glsl"

uniform ivec2 u_centre;  // these three are its Rings
uniform ivec3 u_levels;
uniform vec3 u_morph;
uniform sampler2D u_geoid;  // whole, from the north-west, with samples on 180 degrees and the poles
uniform float u_turn_m;

in vec3 v_normal_ecef;

#ifdef BY_POSITION
Tap own_tap() {
    vec2 units = (v_grid - round(v_grid)) * (1.0 / UNIT_TURNS);
    return tap_at(Rings(u_centre, u_levels, u_morph), u_centre + ivec2(floor(units)), fract(units));
}
#else
flat in ivec3 v_block;
in vec3 v_cell;

Tap own_tap() {
    // Derivatives and MSAA shade places beyond the block. Its last cell is continued there.
    vec2 cell = clamp(floor(v_cell.xy), 0.0, float(BLOCK - 1));
    return Tap(v_block.z, v_cell.z, v_block.xy + ivec2(cell), v_cell.xy - cell);
}
#endif

float bilinear(vec4 corners, vec2 share) {
    vec2 rows = mix(corners.xz, corners.yw, share.x);
    return mix(rows.x, rows.y, share.y);
}

float level_height_m(ivec2 index, vec2 share, int level) {
    Rings rings = Rings(u_centre, u_levels, u_morph);
    return bilinear(vec4(
        height_at(rings, index, level), height_at(rings, index + ivec2(1, 0), level),
        height_at(rings, index + ivec2(0, 1), level), height_at(rings, index + 1, level)), share);
}

float geoid_m(vec3 normal) {
    ivec2 size = textureSize(u_geoid, 0);
    vec2 angles = vec2(atan(normal.y, normal.x + 1e-20), atan(length(normal.xy), normal.z));
    vec2 cell = (angles / vec2(6.2831853, 3.1415927) + vec2(0.5, 0.0)) * vec2(size.x, size.y - 1);
    ivec4 at = ivec2(max(cell, 0.0)).xyxy + ivec4(0, 0, 1, 1);
    at.xz %= size.x;
    at.yw = min(at.yw, size.y - 1);
    return bilinear(vec4(
        texelFetch(u_geoid, at.xy, 0).r, texelFetch(u_geoid, at.zy, 0).r,
        texelFetch(u_geoid, at.xw, 0).r, texelFetch(u_geoid, at.zw, 0).r), fract(cell));
}

float elevation_m() {
    Tap tap = own_tap();
    vec2 coarse_share = 0.5 * (vec2(tap.index & 1) + tap.share);
    float fine_m = level_height_m(tap.index, tap.share, tap.level);
    float coarse_m = level_height_m(tap.index >> 1, coarse_share, max(tap.level - 1, u_levels.y));
    return (tap.morph > 0.0 ? mix(fine_m, coarse_m, tap.morph) : fine_m) - geoid_m(v_normal_ecef);
}

// How far from zero the sea may come out: a coarse level misses some of the geoid's detail.
float sea_doubt_m() {
    Tap tap = own_tap();
    return 0.05 + 1.5e-4 * u_turn_m * exp2(tap.morph - 8.0 - float(tap.level));
}
