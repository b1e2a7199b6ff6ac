// The sky. Rays are in the space in which the ellipsoid is a sphere.

#include "air.glsl"

uniform vec3 u_up;
uniform vec2 u_eye;  // its height and the planet's radius, in metres

in vec3 v_ray;
out vec4 f_colour;

void main() {
    vec3 ray = normalize(v_ray);
    float cos_zenith = dot(ray, u_up);
    float air_m = air_to_space_m(u_eye.x, cos_zenith);
    if (cos_zenith < 0.0) {
        // Down to the ray's lowest point and out again, less the part behind the eye.
        float lowest_m = (u_eye.y + u_eye.x) * length(cross(ray, u_up)) - u_eye.y;
        air_m = max(2.0 * air_to_space_m(lowest_m, 0.0) - air_m, 0.0);
    }
    vec3 scattered = 1.0 - exp(-1.4 * air_m * SCATTERING_PER_M);
    f_colour = vec4(AIRLIGHT * sqrt(scattered) * smoothstep(0.0, 0.02, scattered.b), 1.0);
}
