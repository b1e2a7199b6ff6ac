// Where each pixel's ground is, from the eye along ECEF axes. Alpha 0 is left for the sky.

in vec3 v_from_eye;
out vec4 f_position;

void main() {
    f_position = vec4(v_from_eye, 1.0);
}
