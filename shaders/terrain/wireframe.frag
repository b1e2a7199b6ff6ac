out vec4 f_colour;

void main() {
    f_colour = vec4(1.0, 1.0, 1.0, 0.45);
}
