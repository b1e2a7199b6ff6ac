// One triangle over the whole picture, at the far end of the depth range.

uniform mat3 u_to_ray;  // from (x, y, 1) in device coordinates to a ray in scaled space
uniform float u_far_depth;

out vec3 v_ray;

void main() {
    vec2 corner = vec2(gl_VertexID == 1 ? 3.0 : -1.0, gl_VertexID == 2 ? 3.0 : -1.0);
    v_ray = u_to_ray * vec3(corner, 1.0);
    gl_Position = vec4(corner, u_far_depth, 1.0);
}
