// One vertex of the triangular grid that fills a sector. The grid has 2^n cells a side, n being
// the number of its shape.

#include "meshers/cube_vertex.glsl"
#include "meshers/instances.glsl"

void main() {
    ivec4 apex = instance_record(0, 3);  // and the number of bisections that made the sector
    ivec3 left = instance_record(1, 3).xyz, right = instance_record(2, 3).xyz;
    // Barycentric weights in integers, which are exact.
    ivec2 weights = grid_vertex(1 << u_batch.y);
    ivec3 point = apex.xyz
        + weights.x * ((left - apex.xyz) >> u_batch.y) + weights.y * ((right - apex.xyz) >> u_batch.y);
    shade_on_cube(point, vec3(apex.xyz + left + right), float(apex.w));
}
