// A square round the sun, at the far end of depth.

uniform mat4 u_to_clip;  // from a frame with the sun along z, and its radius as the unit of x and y

out vec2 v_radii;

void main() {
    v_radii = GLARE_RADII * vec2(2 * (gl_VertexID & 1) - 1, (gl_VertexID & 2) - 1);
    gl_Position = u_to_clip * vec4(v_radii, 1.0, 0.0);
}
