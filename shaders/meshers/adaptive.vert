// One corner of a final triangle, as refine.geom wrote it.

#include "meshers/cube_vertex.glsl"

in ivec4 a_corner;  // the point, and then four bytes: the triangle's direction and its pass

void main() {
    vec3 anchor = vec3((ivec3(a_corner.w) << ivec3(24, 16, 8)) >> 24);
    shade_on_cube(a_corner.xyz, anchor, float(a_corner.w >> 24));
}
