// Places a vertex of the fan. With the middle one on the longest side, the fan is up to four
// triangles, and over that side an upright one: the filler.

#include "meshers/verdict.glsl"

layout(triangles, equal_spacing, ccw) in;
in Verdict c_verdict[];
out ivec4 e_point;  // and a bit for each side of the old triangle that it lies on
out ivec3 e_fate;

void main() {
    Verdict verdict = c_verdict[0];
    ivec3 halves = ivec3(round(2.0 * gl_TessCoord));
    if (all(greaterThan(gl_TessCoord, vec3(0.1)))) {
        halves = ivec3(notEqual(ivec3(1, 2, 0), ivec3(verdict.fate.y)));
    }
    ivec3 point = (halves.x * verdict.first + halves.y * verdict.second + halves.z * verdict.third) >> 1;
    e_point = ivec4(point, int(halves.z == 0) | int(halves.x == 0) << 1 | int(halves.y == 0) << 2);
    e_fate = verdict.fate;
}
