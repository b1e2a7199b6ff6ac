// A point in the middle of the picture.

void main() {
    gl_Position = vec4(0.0, 0.0, 0.5, 1.0);
}
