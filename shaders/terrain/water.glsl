// The light that water reflects. Vectors are in the frame of east, north and up.

const vec3 ZENITH = vec3(0.07, 0.13, 0.27);  // its light, as a share of the horizon's
const float WAVE_SLOPE2 = 0.024;  // the mean square in a gentle breeze (Cox and Munk, 1954)

// Schlick's approximation, from 1 less the cosine.
float fresnel(float grazing) {
    float squared = grazing * grazing;
    return 0.02 + 0.98 * squared * squared * grazing;
}

// The middle of the sun's glint, over the light of that sun on a white face.
float glint_peak(float sun_cos) {
    sun_cos = max(sun_cos, 0.0);
    return fresnel(0.9 - 0.9 * sun_cos) * (0.2 / WAVE_SLOPE2) / (sun_cos + 0.25);
}

// `airlight` is that of endless air.
vec3 mirrored_sky(vec3 to_eye, vec2 ripples, vec3 airlight) {
    // Seen from low down, waves turn their faces to the eye, and mirror higher sky.
    float grazing = min(0.89 * (1.0 - abs(to_eye.z)) + dot(ripples, to_eye.xy), 0.98);
    return airlight * (fresnel(grazing) * (ZENITH + (1.0 - ZENITH) * (grazing * grazing * grazing)));
}

// From the share of facets that mirror the sun: a Gaussian of slopes, with somewhat longer tails.
float glint(vec3 to_eye, vec2 ripples, vec3 sun, float peak) {
    vec3 halfway = to_eye + sun;
    vec2 tilt = halfway.xy + ripples * halfway.z;
    float level = 4.0 * WAVE_SLOPE2 * halfway.z * halfway.z + 1e-9;
    float share = level / (level + dot(tilt, tilt));
    float found = peak * share * share * share * share;
    // It may be far brighter than a screen, and is held back to keep its colour and its sparkle.
    return found / (1.0 + 1.4 * found);
}
