// A fragment's true height above sea level, from every sample of its level, whatever the stride
// of its triangle. Filtering is by hand, since a GPU's has too few bits for contours.

uniform sampler2DArray u_heights;
uniform ivec3 u_levels;
uniform sampler2D u_geoid;  // whole, from the north-west, with samples on 180 degrees and the poles
uniform float u_turn_m;

flat in ivec3 v_block;
in vec3 v_cell;
in vec3 v_normal_ecef;

float bilinear(vec4 corners, vec2 share) {
    vec2 rows = mix(corners.xz, corners.yw, share.x);
    return mix(rows.x, rows.y, share.y);
}

float level_height_m(ivec2 first, vec2 cell, int level) {
    ivec4 at = ((first + ivec2(floor(cell))).xyxy + ivec4(0, 0, 1, 1))
        & (textureSize(u_heights, 0).x - 1);
    int layer = level - u_levels.x;
    return bilinear(vec4(
        texelFetch(u_heights, ivec3(at.xy, layer), 0).r,
        texelFetch(u_heights, ivec3(at.zy, layer), 0).r,
        texelFetch(u_heights, ivec3(at.xw, layer), 0).r,
        texelFetch(u_heights, ivec3(at.zw, layer), 0).r), fract(cell));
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
    vec2 cell = clamp(v_cell.xy, 0.0, float(BLOCK) - 1e-4);  // MSAA samples outside the triangle.
    float fine_m = level_height_m(v_block.xy, cell, v_block.z);
    float coarse_m = level_height_m(v_block.xy >> 1, 0.5 * cell, max(v_block.z - 1, u_levels.y));
    return (v_cell.z > 0.0 ? mix(fine_m, coarse_m, v_cell.z) : fine_m) - geoid_m(v_normal_ecef);
}

// How far from zero the sea may come out: a coarse level misses some of the geoid's detail.
float sea_doubt_m() {
    return 0.05 + 1.5e-4 * u_turn_m * exp2(v_cell.z - 8.0 - float(v_block.z));
}
