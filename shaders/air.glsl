// A simple exponential atmosphere, for the colour of the sky and the haze over far ground.

const float SCALE_HEIGHT_M = 8000.0;
const vec3 SCATTERING_PER_M = vec3(5.8e-6, 13.5e-6, 33.1e-6);  // Rayleigh, at sea level
const vec3 AIRLIGHT = vec3(0.80, 0.87, 0.96);

// Metres of sea-level air on the way to space from a height, given the cosine of the zenith
// angle. The constant stands in for the planet's curvature along level rays.
float air_to_space_m(float height_m, float cos_zenith) {
    return SCALE_HEIGHT_M * exp(-max(height_m, 0.0) / SCALE_HEIGHT_M)
        * inversesqrt(cos_zenith * cos_zenith + 0.002);
}
