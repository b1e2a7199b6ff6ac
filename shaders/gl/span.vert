// A run of whole pixels along a row.

uniform vec2 u_size;
uniform float u_depth;  // in clip space

in vec3 a_span;  // the first column, the one after the last, and the row

void main() {
    vec2 corner = vec2((gl_VertexID & 1) == 0 ? a_span.x : a_span.y, a_span.z + float(gl_VertexID >> 1));
    gl_Position = vec4(2.0 * corner / u_size - 1.0, u_depth, 1.0);
}
