// A point of the ellipsoid as an offset from an origin under the eye, in float32.
//
// No two large positions are subtracted: each term is small when the offset is, so the error is
// a fixed share of the distance, from millimetres to the far side of the planet.
// Vectors are in the origin's east/north/up frame on the partition's grid.

#include "terrain/units.glsl"

uniform ivec2 u_origin;       // (phi0, theta0) as grid angles
uniform vec3 u_origin_terms;  // sin theta0, cos theta0, and h0 in metres
uniform vec3 u_spin_axis;     // k; its z is s0, the sine of the origin's geodetic latitude
uniform vec3 u_ellipsoid;     // a in metres, e squared, and w0 = sqrt(1 - e2 s0^2)
uniform vec3 u_origin_from_eye;
uniform mat4 u_to_clip;
uniform float u_exaggeration;

struct Place {
    vec3 normal_change;  // the surface normal less the origin's
    float sine_change;   // s - s0
    float cos_theta;
    vec3 east;           // along the grid
};

// Built-in sin bounds only its absolute error, which ruins small angles. These are Taylor series,
// good to float32 for |x| <= pi/2.
vec2 sine(vec2 x) {
    vec2 q = x * x;
    return x + x * q * (-1.0 / 6.0 + q * (1.0 / 120.0 + q * (-1.0 / 5040.0
        + q * (1.0 / 362880.0 + q * (-1.0 / 39916800.0)))));
}

vec2 cosine(vec2 x) {
    vec2 q = x * x;
    return 1.0 + q * (-0.5 + q * (1.0 / 24.0 + q * (-1.0 / 720.0 + q * (1.0 / 40320.0
        + q * (-1.0 / 3628800.0 + q * (1.0 / 479001600.0))))));
}

Place place_at(ivec2 grid_angles) {
    vec2 half_offset = vec2(grid_angles - u_origin) * (0.5 * TAU * UNIT_TURNS);
    vec2 half_sine = sine(half_offset);
    vec2 sines = 2.0 * half_sine * cosine(half_offset);
    vec2 versines = 2.0 * half_sine * half_sine;
    float sin0 = u_origin_terms.x, cos0 = u_origin_terms.y;

    Place place;
    place.cos_theta = cos0 * (1.0 - versines.y) - sin0 * sines.y;
    float inward = place.cos_theta * versines.x;
    place.normal_change = vec3(
        place.cos_theta * sines.x, sines.y + sin0 * inward, -versines.y - cos0 * inward);
    place.sine_change = dot(u_spin_axis, place.normal_change);
    place.east = vec3(1.0 - versines.x, sin0 * sines.x, -cos0 * sines.x);
    return place;
}

vec3 offset_from_origin(Place place, float height_m) {
    float a = u_ellipsoid.x, e2 = u_ellipsoid.y, w0 = u_ellipsoid.z;
    float s0 = u_spin_axis.z, s = s0 + place.sine_change;
    float w = sqrt(1.0 - e2 * s * s);
    float radius = a / w;  // N, the radius of curvature in the prime vertical
    float radius_change = a * e2 * place.sine_change * (s0 + s) / (w * w0 * (w + w0));
    return (radius + height_m) * place.normal_change
        + vec3(0.0, 0.0, radius_change + (height_m - u_origin_terms.z))
        - e2 * (radius * place.sine_change + radius_change * s0) * u_spin_axis;
}
