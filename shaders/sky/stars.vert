// A square round each star, at the far end of depth, and how much of the star's light is seen.

#include "sky/transmittance.glsl"

uniform vec2 u_size;
uniform float u_scale;
uniform float u_depth;
uniform vec2 u_sky;  // the horizon's angle from the nadir, and the sky's span
uniform float u_gain;

in vec2 a_pixel;  // from the top left corner
in vec3 a_ray;    // in a frame with z up and the sun over x
in float a_magnitude;
in vec3 a_tint;

out vec2 v_sigmas;
flat out vec3 v_colour;

// A narrower Gaussian's sum over the pixels would depend on where it lies among them.
const float SIGMA_PX = 0.72, REACH_SIGMAS = 3.6;
// The peak of a star of magnitude 6, and the power of its flux by which a star's light grows.
const float FAINTEST = 0.28, CONTRAST = 0.56;
// The peak that the brightest stars tend to. Over 1, their cores are white and crisp.
const float BRIGHTEST = 1.7;
// The flux that a sky of radiance 1 drowns, in stars of magnitude 6.
const float DROWNED = 5e4;

void main() {
    vec3 ray = normalize(a_ray);
    float level = max(length(ray.xy), 1e-9);
    float share = (atan(level, -ray.z) - u_sky.x) / u_sky.y;
    vec2 at = sky_view_coordinates(ray.x / level, sqrt(clamp(share, 0.0, 1.0)), SKY_VIEW_SIDE);
    float sky = textureLod(u_sky_view_lut, at, 0.0).g * step(share, 1.0);
    vec3 clear = transmittance(ray) * step(0.0, share);

    float flux = pow(10.0, 0.4 * (6.0 - a_magnitude)) * clear.g + 1e-9;
    float seen = 1.0 - smoothstep(0.0, 1.0, DROWNED * sky / flux);
    float light = FAINTEST * pow(flux, CONTRAST) * seen * u_gain;

    // What a pixel cannot show spreads wider. Faint stars look grey.
    float area = length(vec2(1.0, light / BRIGHTEST)), peak = light / area;
    float sigma_px = SIGMA_PX * u_scale * sqrt(area);
    vec3 tint = a_tint * sqrt(clear + 1e-9);
    v_colour = peak * mix(vec3(1.0), tint / max(tint.r, max(tint.g, tint.b)), min(0.5 + 0.5 * peak, 1.0));
    v_sigmas = REACH_SIGMAS * vec2(2 * (gl_VertexID & 1) - 1, (gl_VertexID & 2) - 1);
    vec2 corner = a_pixel + sigma_px * v_sigmas;
    gl_Position = vec4((2.0 * corner / u_size - 1.0) * vec2(1.0, -1.0), u_depth, 1.0);
}
