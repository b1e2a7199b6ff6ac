// A piece of a border. Its ends are square, so that the coverage of neighbours adds up to one.

#include "lines/hairline.glsl"

uniform float u_opacity;

noperspective in vec2 v_px;
flat in float v_length_px;
flat in float v_facing;
flat in vec3 v_colour;
out vec4 f_colour;

void main() {
    float along = max(min(v_px.x + 0.5, v_length_px) - max(v_px.x - 0.5, 0.0), 0.0);
    f_colour = hairline(coverage(abs(v_px.y)), v_colour);
    // Toward the horizon, borders would crowd together.
    f_colour.a *= along * u_opacity * smoothstep(0.03, 0.4, v_facing);
}
