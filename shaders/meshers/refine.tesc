// Has the tessellator drop a triangle, pass it on, or make a fan of it round a new middle vertex.

#include "meshers/verdict.glsl"

layout(vertices = 1) out;
in Verdict v_verdict[];
out Verdict c_verdict[];

void main() {
    c_verdict[gl_InvocationID] = v_verdict[0];
    ivec3 fate = v_verdict[0].fate;
    for (int side = 0; side < 3; side++) {
        // The longest side is halved by the middle vertex, which refine.tese moves there.
        bool is_halved = side != fate.y && (fate.z >> side & 1) == 1;
        gl_TessLevelOuter[(side + 2) % 3] = fate.x == 0 ? 0.0 : is_halved ? 2.0 : 1.0;
    }
    gl_TessLevelInner[0] = fate.y < 0 ? 1.0 : 2.0;
}
