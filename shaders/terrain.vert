// One vertex of one block. There are no attributes: gl_VertexID says which vertex, and
// gl_InstanceID which block.

#include "surface.glsl"
#include "air.glsl"

uniform isampler2D u_blocks;  // column and row of the first sample, level, four edge ranks
uniform sampler2DArray u_heights;
uniform ivec2 u_batch;        // the first block of this draw, and log2 of its stride
uniform ivec3 u_levels;       // the level in layer 0, the coarsest drawn and the finest drawn
uniform ivec2 u_centre;       // of all levels, as grid angles
uniform vec3 u_blend;         // cells to the start of the blend, 1 / its width, the finest's fade
uniform vec4 u_border;        // see cells_beyond_border
uniform vec3 u_origin_from_eye;
uniform mat4 u_to_clip;

invariant gl_Position;
out vec3 v_grid;  // turns from the centre along phi and theta, and cos theta

#ifdef LIT
uniform vec3 u_sun;
uniform bool u_has_air;
out vec3 v_sun;  // in the vertex's own east/north/up frame
out float v_air_m;
#endif

#ifdef POSITIONS
uniform mat3 u_to_ecef;
out vec3 v_from_eye;
out vec4 v_sample;  // column and row within the block, height, and cells beyond the border
#endif

#ifdef LEVEL_COLOURS
out float v_level;
#endif

float height_at(ivec2 index, int level) {
    ivec2 texel = index & (textureSize(u_heights, 0).xy - 1);
    return texelFetch(u_heights, ivec3(texel, level - u_levels.x), 0).r;
}

// Along an edge, vertices fall back onto those of the sparser neighbour, so no crack opens.
ivec2 stitched(ivec2 cell, int edge_ranks) {
    ivec4 masks = ivec4(-1) << ((ivec4(edge_ranks) >> ivec4(0, 3, 6, 9)) & 7);
    return cell & ivec2(
        cell.y == 0 ? masks.z : cell.y == BLOCK ? masks.w : -1,
        cell.x == 0 ? masks.x : cell.x == BLOCK ? masks.y : -1);
}

// u_border is the sign of the nearer border's latitude, that sign times s0 less sin 45 degrees,
// 1 in a polar partition and -1 in the equatorial one, and the cells of level overlap.
float cells_beyond_border(float sine_change, float cell_rad) {
    float toward_pole = u_border.y + u_border.x * sine_change;
    if (u_border.z < 0.0) toward_pole = max(toward_pole, -sqrt(2.0) - toward_pole);
    // The arc sine about 45 degrees, to second order.
    float rad = sqrt(2.0) * toward_pole * (1.0 + sqrt(0.5) * toward_pole);
    return -u_border.z * rad / cell_rad;
}

void main() {
    int slot = u_batch.x + gl_InstanceID;
    ivec4 block = texelFetch(u_blocks, ivec2(slot & (BLOCKS_PER_ROW - 1), slot / BLOCKS_PER_ROW), 0);
    int level = block.z;
    int side = (BLOCK >> u_batch.y) + 1;
    int row = int((float(gl_VertexID) + 0.5) / float(side));
    ivec2 cell = stitched(ivec2(gl_VertexID - row * side, row) << u_batch.y, block.w);
    ivec2 index = block.xy + cell;

    // The block's corner wraps round the grid, and its vertices follow it.
    int shift = UNIT_LEVEL - level;
    float cell_units = float(1 << shift);
    vec2 from_centre = vec2((block.xy << shift) - u_centre) + vec2(cell) * cell_units;

    // Toward its edge a level turns into the coarser one, whose cells are split the same way.
    vec2 cells_out = abs(vec2((index << shift) - u_centre)) / cell_units;
    float blend = clamp((max(cells_out.x, cells_out.y) - u_blend.x) * u_blend.y, 0.0, 1.0);
    if (level == u_levels.z) blend = max(blend, u_blend.z);
    if (level == u_levels.y) blend = 0.0;
    int coarser = max(level - 1, u_levels.y);
    float coarse_m = 0.5 * (height_at(index >> 1, coarser) + height_at((index + 1) >> 1, coarser));
    float height_m = height_at(index, level);
    height_m = blend >= 1.0 ? coarse_m : blend <= 0.0 ? height_m : mix(height_m, coarse_m, blend);

    // The two grids cross at an angle on a border, so they share no vertices there. Each mesh
    // goes on beyond it, just under the other, and ends in a skirt.
    Place place = place_at(index << shift);
    float cell_rad = cell_units * (1.0 + blend) * (TAU * UNIT_TURNS);
    float beyond = cells_beyond_border(place.sine_change, cell_rad);
    float skirt = (beyond - u_border.w) / SKIRT_CELLS;
    float sunk_cells = 0.01 * clamp(beyond - 0.1, 0.0, u_border.w)
        + SKIRT_DEPTH_CELLS * clamp(skirt - 0.01, 0.0, 1.0);
    gl_ClipDistance[0] = 1.0 - skirt;

    vec3 from_eye = u_origin_from_eye
        + offset_from_origin(place, height_m - sunk_cells * cell_rad * u_ellipsoid.x);
#ifdef WIREFRAME
    from_eye *= 0.997;  // toward the eye, so that lines win the depth test against their faces
#endif
    gl_Position = u_to_clip * vec4(from_eye, 1.0);
    v_grid = vec3(from_centre * UNIT_TURNS, place.cos_theta);

#ifdef LIT
    vec3 up = place.normal_change + vec3(0.0, 0.0, 1.0);
    v_sun = u_sun * mat3(place.east, cross(up, place.east), up);
    // The air up to the eye: the whole path if that is short, or else the whole atmosphere.
    float range_m = max(length(from_eye), 1e-3);
    float lower_m = min(height_m, u_origin_terms.z);
    float short_m = range_m * exp(-max(lower_m, 0.0) / SCALE_HEIGHT_M);
    float long_m = air_to_space_m(lower_m, dot(up, from_eye) / range_m);
    v_air_m = u_has_air ? short_m * long_m / (length(vec2(short_m, long_m)) + 1e-3) : 0.0;
#endif
#ifdef POSITIONS
    v_from_eye = u_to_ecef * from_eye;
    v_sample = vec4(cell, height_m, beyond);
#endif
#ifdef LEVEL_COLOURS
    v_level = float(level) - blend;
#endif
}
