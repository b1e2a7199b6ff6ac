// The atmosphere's make-up and the layout of its tables; atmosphere.py gives the constants.
// Lengths are in kilometres, and sunlight on a white face that is square to it has radiance 1.

// RGB is the sunlight that reaches a height, and A the skylight on level ground there.
uniform sampler2D u_transmittance_lut;

// The columns crowd round a level sun, and the rows near the ground.
vec2 transmittance_coordinates(float height_km, float sun_cos) {
    vec2 share = vec2(
        0.5 + 0.5 * sign(sun_cos) * sqrt(abs(sun_cos)), sqrt(clamp(height_km / TOP_KM, 0.0, 1.0)));
    return (0.5 + share * (TRANSMITTANCE_SIZE - 1.0)) / TRANSMITTANCE_SIZE;
}

// The table of the view has haze in its lower half and sky in its upper. A column is the sine of
// half the azimuth from the sun; sky_view.frag says what a row is.
vec2 sky_view_coordinates(float azimuth_cos, float row_share, float first_row) {
    vec2 share = vec2(sqrt(clamp(0.5 - 0.5 * azimuth_cos, 0.0, 1.0)), row_share);
    return (vec2(0.5, 0.5 + first_row) + share * (SKY_VIEW_SIDE - 1.0)) / (SKY_VIEW_SIDE * vec2(1.0, 2.0));
}

uniform sampler2D u_sky_view_lut;
uniform vec3 u_atmosphere_gain;

// The air round a low sun is a hundred times as bright as the ground, and is held back.
vec3 exposed(vec3 airlight) {
    airlight *= u_atmosphere_gain;
    return airlight / (1.0 + 0.25 * airlight + 0.13 * max(airlight.r, airlight.b));
}
