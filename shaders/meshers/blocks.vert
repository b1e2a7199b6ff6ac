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

void main() {
    ivec4 block = instance_record(0, 1);  // the first sample's column and row, level, log2 strides of the edges
    int level = block.z;
    ivec2 cell = stitched(grid_vertex(BLOCK >> u_batch.y) << u_batch.y, BLOCK, block.w);
    Vertex vertex = vertex_at(block.xy + cell, level);
    gl_ClipDistance[0] = 1.0 - vertex.skirt;

    // The block's corner wraps round the grid, and its vertices follow it.
    int shift = UNIT_LEVEL - level;
    vec2 from_centre = vec2((block.xy << shift) - u_centre) + vec2(cell) * float(1 << shift);
    float morphed_level = float(level) - vertex.morph;
    shade(vertex.place, vertex.height_m, vertex.from_eye, from_centre * UNIT_TURNS, morphed_level);

#ifdef ELEVATION
    v_block = block.xyz;
    v_cell = vec3(cell, vertex.morph);
#endif
#ifdef POSITIONS
    v_sample = vec4(cell, vertex.height_m, vertex.beyond);
#endif
}
