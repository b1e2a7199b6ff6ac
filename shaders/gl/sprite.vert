// Labels and panels: textured triangles in units of the screen, from its top left corner.

uniform vec2 u_size;

in vec2 a_position;
in vec2 a_uv;
in vec4 a_colour;

out vec2 v_uv;
out vec4 v_colour;

void main() {
    v_uv = a_uv;
    v_colour = a_colour;
    gl_Position = vec4((2.0 * a_position / u_size - 1.0) * vec2(1.0, -1.0), 0.0, 1.0);
}
