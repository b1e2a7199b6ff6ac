// One vertex of one block of the clipmap. The number of its shape is log2 of its stride.

#include "terrain/mesh.glsl"
#include "meshers/instances.glsl"
#include "terrain/shaded.glsl"

#ifdef ELEVATION
flat out ivec3 v_block;
out vec3 v_cell;  // column and row within the block, and the share of the coarser level
#endif

#ifdef POSITIONS
out vec4 v_sample;  // column and row within the block, height, and cells beyond the border
#endif

#ifdef BLOCK_PAGES
flat out ivec2 v_corner;
flat out ivec4 v_pages[BLOCK_PAGES];
const int RECORDS = 1 + BLOCK_PAGES;
#else
const int RECORDS = 1;
#endif

// A vertex that the next stride lacks slides onto one that it keeps. That one may lie on an edge,
// and be sliding along it in turn. Gives the place within the block, and then as `sample_at`.
vec4 morphed(ivec4 block, ivec2 cell) {
    int stride = stride_at(cell, BLOCK, block.w, u_batch.y << 4 | block.w >> 28 & 15);
    cell = kept(cell, BLOCK, stride);
    vec4 result = vec4(0.0);
    // A loop, since a software rasteriser would take both sides of a branch.
    for (float left = 1.0; left > 0.0;) {
        int sparser = (stride | 15) + 1;
        ivec2 goal = kept(cell, BLOCK, sparser);
        float onward = goal == cell ? 0.0 : float(stride & 15) / 16.0;
        result += left * (1.0 - onward) * vec4(cell, sample_at(block.xy + cell, block.z));
        left *= onward;
        stride = max(stride_at(goal, BLOCK, block.w, 0), sparser);
        cell = kept(goal, BLOCK, stride);
    }
    return result;
}

void main() {
    // The first sample's column and row, the level, and the morphed strides.
    ivec4 block = instance_record(0, RECORDS);
    int level = block.z, shift = UNIT_LEVEL - level;
    vec4 found = morphed(block, grid_vertex(BLOCK >> u_batch.y) << u_batch.y);
    vec2 units = floor(found.xy * float(1 << shift)), cell = units / float(1 << shift);
    Tap tap = Tap(level, found.w, block.xy, cell);
    Vertex vertex = vertex_on((block.xy << shift) + ivec2(units), found.z, tap);
    gl_ClipDistance[0] = 1.0 - vertex.skirt;

#ifdef BLOCK_PAGES
    v_corner = block.xy << shift;
    for (int i = 0; i < BLOCK_PAGES; i++) v_pages[i] = instance_record(1 + i, RECORDS);
#else
    // The block's corner wraps round the grid, and its vertices follow it.
    units += vec2((block.xy << shift) - u_centre);
#endif
    float morphed_level = float(level) - vertex.morph;
    shade(vertex.place, vertex.height_m, vertex.from_eye, units * UNIT_TURNS, morphed_level);

#ifdef ELEVATION
    v_block = block.xyz;
    v_cell = vec3(cell, vertex.morph);
#endif
#ifdef POSITIONS
    v_sample = vec4(cell, vertex.height_m, vertex.beyond);
#endif
}
