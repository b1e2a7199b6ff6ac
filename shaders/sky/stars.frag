// A star's Gaussian point spread.

in vec2 v_sigmas;
flat in vec3 v_colour;
out vec4 f_colour;

void main() {
    f_colour = vec4(v_colour * exp(-0.5 * dot(v_sigmas, v_sigmas)), 0.0);
}
