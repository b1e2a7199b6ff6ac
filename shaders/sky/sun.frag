// The sun's disc and the glare round it, added to the sky.

uniform vec3 u_colour;

in vec2 v_radii;
out vec4 f_colour;

void main() {
    float radii = length(v_radii);
    float disc = clamp((1.0 - radii) / length(dFdx(v_radii)) + 0.5, 0.0, 1.0);
    float fading = max(1.0 - radii / GLARE_RADII, 0.0);
    f_colour = vec4(u_colour * (2.5 * disc + 0.5 * fading * fading / (1.0 + 0.5 * radii)), 0.0);
}
