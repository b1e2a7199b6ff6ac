// A thin, pale line with a faint dark edge, which shows on snow as on the sea.

uniform float u_scale;

vec4 hairline(float off_px, vec3 colour) {
    float core = clamp(0.5 * u_scale + 0.5 - off_px, 0.0, 1.0);
    float edge = 0.5 * clamp(1.5 * u_scale + 0.5 - off_px, 0.0, 1.0);
    float alpha = core + (1.0 - core) * edge;
    return vec4(colour * core / max(alpha, 1e-6), alpha);
}
