in vec3 v_colour;
out vec4 f_colour;

void main() {
    // Under one step of noise hides the bands of an 8-bit gradient, and leaves black black.
    float noise = fract(dot(gl_FragCoord.xy, vec2(0.7548777, 0.5698403))) - 0.5;
    f_colour = vec4(v_colour + noise * (0.98 / 255.0), 1.0);
}
