uniform sampler2D u_picture;

in vec2 v_uv;
in vec4 v_colour;
out vec4 f_colour;

void main() {
    f_colour = v_colour * textureLod(u_picture, v_uv, 0.0);
}
