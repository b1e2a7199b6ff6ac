// It only takes time, and reads no texture. See render/backlog.py.

uniform int u_turns;

out vec4 f_colour;

void main() {
    float value = gl_FragCoord.x;
    for (int turn = 0; turn < u_turns; turn++) {
        value = sin(value + 1.0);
    }
    f_colour = vec4(value);
}
