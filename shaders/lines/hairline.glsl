// A thin, pale line with a faint dark edge, which shows on snow as on the sea.

uniform float u_scale;

// That of the line, and that of its edge.
vec2 coverage(float off_px) {
    return clamp(vec2(0.5, 1.5) * u_scale + 0.5 - off_px, 0.0, 1.0);
}

vec4 hairline(vec2 covered, vec3 colour) {
    float alpha = mix(0.5 * covered.y, 1.0, covered.x);
    return vec4(colour * covered.x / max(alpha, 1e-6), alpha);
}
