// The sky-view LUT: the light that the air scatters toward the eye, by direction.
//
// A row of the sky is the square root of the angle above the horizon, and holds the radiance of
// the whole ray. A row of the haze is sqrt(1 - cos) of the angle at which the ray meets sea level,
// and holds radiance over opacity, so that it serves ground at any distance along the ray.

#include "atmosphere/atmosphere.glsl"

uniform sampler2D u_multiple_scattering_lut;  // light of the second and later orders, per unit of scattering
uniform vec4 u_eye;  // its radius, the planet's, and the sky's first nadir angle and its span
uniform vec2 u_sun;  // the sine and cosine of its zenith angle

out vec4 f_light;

const int STEPS = 16;

void main() {
    vec2 texel = floor(gl_FragCoord.xy);
    bool is_sky = texel.y >= SKY_VIEW_SIDE;
    vec2 share = vec2(texel.x, is_sky ? texel.y - SKY_VIEW_SIDE : texel.y) / (SKY_VIEW_SIDE - 1.0);
    float radius = u_eye.y, top = radius + TOP_KM;
    float ground_cos = 1.0 - share.y * share.y;
    float nadir = u_eye.z + u_eye.w * share.y * share.y;
    float ray_sin = is_sky ? sin(nadir) : radius * sqrt(1.0 - ground_cos * ground_cos) / u_eye.x;
    float ray_cos = is_sky ? cos(nadir) : sqrt(max(1.0 - ray_sin * ray_sin, 0.0));

    // Distances count from the ray's closest approach to the planet's centre.
    float closest = u_eye.x * ray_sin;
    float half_chord = sqrt(max((top - closest) * (top + closest), 0.0));
    float start = max(-u_eye.x * ray_cos, -half_chord);
    float end = max(is_sky ? half_chord : -radius * ground_cos, start + 0.01);
    float toward_sun = u_sun.x * (1.0 - 2.0 * share.x * share.x);
    float sun_along = ray_sin * toward_sun - ray_cos * u_sun.y;
    float sun_across = ray_cos * toward_sun + ray_sin * u_sun.y;

    // Rayleigh's phase function and Cornette and Shanks', times pi.
    float rayleigh_phase = 0.1875 * (1.0 + sun_along * sun_along);
    float g2 = MIE_G * MIE_G;
    float mie_phase = 2.0 * rayleigh_phase * (1.0 - g2)
        / ((2.0 + g2) * pow(1.0 + g2 - 2.0 * MIE_G * sun_along, 1.5));

    // Steps are shortest where the air is densest.
    float lowest = clamp(0.0, start, end);
    float first = -sqrt(lowest - start), stride = (sqrt(end - lowest) - first) / float(STEPS);
    vec3 light = vec3(0.0), clear = vec3(1.0), depth = vec3(0.0);
    for (int i = 0; i < STEPS; i++) {
        vec2 roots = first + stride * (float(i) + vec2(0.0, 1.0));
        vec2 ends = lowest + roots * abs(roots);
        float along = 0.5 * (ends.x + ends.y), step_km = ends.y - ends.x;
        float from_centre = length(vec2(closest, along));
        float height = max(from_centre - radius, 0.0);
        vec2 at = transmittance_coordinates(
            height, (closest * sun_across + along * sun_along) / from_centre);

        vec2 density = exp(-height / vec2(RAYLEIGH_KM, MIE_KM));
        vec3 rayleigh = RAYLEIGH * density.x;
        float mie = MIE_SCATTERING * density.y;
        vec3 dimming = rayleigh + MIE_EXTINCTION * density.y;
        vec3 extinction = dimming + OZONE * max(1.0 - abs(height - OZONE_KM) / OZONE_HALF_KM, 0.0);
        vec3 source = textureLod(u_transmittance_lut, at, 0.0).rgb * (rayleigh * rayleigh_phase + mie * mie_phase)
            + textureLod(u_multiple_scattering_lut, at, 0.0).rgb * (rayleigh + mie);

        // This stands in for (1 - exp(-x)) / x, which loses all its digits in thin air.
        vec3 thickness = extinction * step_km;
        light += clear * source * step_km / (1.0 + thickness * (0.5 + thickness / 12.0));
        clear *= exp(-thickness);
        depth += dimming * step_km;
    }
    vec3 opacity = mix(1.0 - exp(-depth), depth, lessThan(depth, vec3(1e-3)));
    f_light = vec4(is_sky ? light : light / opacity, 1.0);
}
