// One vertex of one patch. The number of its shape is its level: it has 2^level cells a side.

#include "terrain/mesh.glsl"
#include "meshers/instances.glsl"
#include "terrain/shaded.glsl"

void main() {
    // The grid angles of the first vertex, the depth in the quadtree, and the edges' strides.
    ivec4 square = instance_record(0, 1);
    int cells = 1 << u_batch.y, shift = 32 - square.z - u_batch.y;
    ivec2 cell = grid_vertex(cells);
    ivec2 offset = kept(cell, cells, stride_at(cell, cells, square.w, 0)) << shift;

    Rings rings = Rings(u_centre, u_levels, u_morph);
    Tap tap = tap_at(rings, square.xy + offset, vec2(0.0));
    Vertex vertex = vertex_on(square.xy + offset, tapped_height_m(rings, tap), tap);
    gl_ClipDistance[0] = 1.0 - vertex.skirt;

    // The patch's corner wraps round the grid, and its vertices follow it.
    vec2 from_centre = (vec2(square.xy - u_centre) + vec2(offset)) * UNIT_TURNS;
    shade(vertex.place, vertex.height_m, vertex.from_eye, from_centre, float(UNIT_LEVEL - shift));
}
