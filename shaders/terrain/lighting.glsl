// The light that the ground and the water send to the eye.

#include "atmosphere/tone.glsl"

in vec4 v_sun, v_sunlight;
in vec3 v_haze;

#ifdef ATMOSPHERE
const vec3 SKY_TINT = vec3(0.8, 1.0, 1.3);
#else
const vec3 SKY_TINT = vec3(1.0);
#endif

// `open` is the share of the sun, and of the sky, that other ground does not hide.
vec3 diffuse_light(vec3 normal, vec2 open) {
    float facing = dot(normal, v_sun.xyz);
    // The sky is brightest toward the sun, so slopes show in shade and twilight too.
    return v_sunlight.rgb * (max(facing, 0.0) * open.x) + SKY_TINT * ((v_sun.w + v_sunlight.w * facing) * open.y);
}

#ifdef WATER
in vec3 v_to_eye;    // in the frame of v_sun
in vec3 v_airlight;  // of endless air in that direction, as it reaches the eye

const vec3 ZENITH_DEPTH = vec3(0.07, 0.13, 0.29);
const float WAVE_SLOPE2 = 0.03;  // the mean square in a gentle breeze (Cox and Munk, 1954)

// Schlick's approximation.
float fresnel(float cosine) {
    float rest = 1.0 - cosine, rest2 = rest * rest;
    return 0.02 + 0.98 * rest2 * rest2 * rest;
}

// The sky's reflection and the sun's glint. A is the share of light that they take the place of.
vec4 reflection(vec2 ripples, float sun_share) {
    vec3 to_eye = normalize(v_to_eye), halfway = to_eye + v_sun.xyz;
    // Seen from low down, waves turn their faces to the eye, and mirror higher sky.
    float rise = max(to_eye.z, 0.0);
    float seen = clamp(rise + 0.11 * (1.0 - rise) * (1.0 - rise) - dot(ripples, to_eye.xy), 0.02, 1.0);
    float mirrored = fresnel(seen);
    vec3 sky = v_airlight * ZENITH_DEPTH / (ZENITH_DEPTH + 0.8 * seen);

    // Facets that would mirror the sun, by a Gaussian of slopes with somewhat longer tails.
    float up = max(halfway.z, 1e-3), length2 = dot(halfway, halfway);
    vec2 tilt = halfway.xy / up + ripples;
    float rarity = 1.0 + dot(tilt, tilt) * (0.25 / WAVE_SLOPE2);
    rarity *= rarity;
    float glint = fresnel(0.5 * sqrt(length2)) * (0.25 / WAVE_SLOPE2) / (rarity * rarity * (rise + 0.12));
    return vec4(mirrored * sky + v_sunlight.rgb * (glint * sun_share), mirrored);
}
#endif
