// The share of light from beyond the air that reaches the eye, along a ray in a frame with z up.

#include "atmosphere/atmosphere.glsl"

uniform float u_height_km;

vec3 transmittance(vec3 ray) {
    if (u_height_km < TOP_KM) {
        return textureLod(u_transmittance_lut, transmittance_coordinates(u_height_km, ray.z), 0.0).rgb;
    }
    // Into the air, and out again.
    float lowest_km = (RADIUS_KM + u_height_km) * (ray.z < 0.0 ? length(ray.xy) : 1.0) - RADIUS_KM;
    vec3 half_way = textureLod(u_transmittance_lut, transmittance_coordinates(lowest_km, 0.0), 0.0).rgb;
    return half_way * half_way;
}
