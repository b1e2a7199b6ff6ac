// The light that the ground and the water send to the eye.

#include "atmosphere/tone.glsl"

in vec4 v_sun, v_sunlight;
in vec3 v_haze;

#ifdef ATMOSPHERE
const vec3 SKY_TINT = vec3(0.8, 1.0, 1.3);
#else
const vec3 SKY_TINT = vec3(1.0);
#endif

const float BOUNCE = 0.16;

// `open` is the share of the sun, and of the sky, that other ground does not hide.
vec3 diffuse_light(vec3 normal, vec2 open) {
    float facing = dot(normal, v_sun.xyz);
    // The sky is brightest toward the sun, so slopes show in shade and twilight too. One side is
    // made brighter as well, or those that face away from the sun would all look alike.
    float aside = normal.x * v_sun.y - normal.y * v_sun.x;
    float sky = max(v_sun.w + v_sunlight.w * (facing + aside), 0.5 * v_sun.w) * open.y;
    // What hides the sky is sunlit ground, which sends some of that light on.
    float bounced = BOUNCE * max(v_sun.z, 0.0) * (1.3 - open.y * normal.z);
    return v_sunlight.rgb * (max(facing, 0.0) * open.x + bounced) + SKY_TINT * sky;
}

// They come on in twilight. `beyond` is the levels by which the eye is too near for their texels.
vec3 city_light(float texel, float beyond) {
    float is_on = smoothstep(0.0, 0.1, -v_sun.z) * smoothstep(7.0, 3.0, beyond);
    return is_on * texel * texel * mix(vec3(1.0, 0.5, 0.16), vec3(1.1, 0.85, 0.55), texel);
}

#ifdef WATER
in vec3 v_to_eye;    // in the frame of v_sun
in vec3 v_airlight;  // of endless air in that direction, as it reaches the eye

const vec3 ZENITH = vec3(0.07, 0.13, 0.27);  // its light, as a share of that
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
    vec3 sky = v_airlight * mix(ZENITH, vec3(1.0), (1.0 - seen) * (1.0 - seen) * (1.0 - seen));

    // Facets that would mirror the sun, by a Gaussian of slopes with somewhat longer tails.
    vec2 tilt = halfway.xy + ripples * halfway.z;
    float level = WAVE_SLOPE2 * 4.0 * halfway.z * halfway.z + 1e-9;
    float share = level / (level + dot(tilt, tilt));
    share *= share;
    // The half angle's cosine, to first order.
    float glint = fresnel(0.2 + 0.225 * min(dot(halfway, halfway), 3.5)) * (0.12 / WAVE_SLOPE2) * share * share / (rise + 0.12);
    // It is far brighter than a screen can be, and is held back to keep its colour and its sparkle.
    return vec4(mirrored * sky + v_sunlight.rgb * (sun_share * glint / (1.0 + 1.4 * glint)), mirrored);
}
#endif
