// Colours for ground that is shown by its height or its slope; palette.py has the ramps.

uniform sampler2D u_ramp;
uniform vec3 u_tint;  // the heights at the ramp's ends, and that of the deepest water, or 0 for none
uniform float u_contours_m;

const vec3 SHALLOW = vec3(0.47, 0.66, 0.80), DEEP = vec3(0.10, 0.20, 0.42);
const vec3 CONTOUR_INK = vec3(0.20, 0.11, 0.04), CONTOUR_CHALK = vec3(0.95, 0.90, 0.72);

vec3 ramp(float share) {
    float stops = float(textureSize(u_ramp, 0).x);
    return textureLod(u_ramp, vec2((0.5 + clamp(share, 0.0, 1.0) * (stops - 1.0)) / stops, 0.5), 0.0).rgb;
}

float per_px(float value) {
    return max(length(vec2(dFdx(value), dFdy(value))), 1e-9);
}

// The share of a pixel in which a value is above an edge: step(), antialiased.
float share_above(float edge, float value) {
    return clamp(0.5 + (value - edge) / per_px(value), 0.0, 1.0);
}

vec3 height_tint(float height_m, float doubt_m) {
    float dry = share_above(doubt_m, height_m);
    vec3 land = ramp((height_m - u_tint.x) / (u_tint.y - u_tint.x));
    if (u_tint.z >= 0.0) return land;
    return mix(mix(SHALLOW, DEEP, sqrt(clamp(height_m / u_tint.z, 0.0, 1.0))), land, dry);
}

// The coverage of a pixel by lines at every interval. They fade where they would merge.
float lines(float height_m, float metres_per_px, float interval_m, float width_px) {
    float off_px = abs(height_m - interval_m * round(height_m / interval_m)) / metres_per_px;
    return clamp(0.5 * width_px + 0.5 - off_px, 0.0, 1.0)
        * smoothstep(2.0, 6.0, interval_m / metres_per_px);
}

// Every fifth line is heavier. Level water lies on a contour as a whole, and gets none.
vec3 with_contours(vec3 colour, float height_m, float doubt_m) {
    float metres_per_px = per_px(height_m);
    float coverage = max(
        0.55 * lines(height_m, metres_per_px, u_contours_m, 1.0),
        0.85 * lines(height_m, metres_per_px, 5.0 * u_contours_m, 1.7));
    float noise_m = abs(height_m) < 0.5 * u_contours_m ? doubt_m : 1e-6 * abs(height_m);
    coverage *= smoothstep(0.5, 1.0, metres_per_px / noise_m);
#if defined(HEIGHT_TINT) || defined(SLOPE_TINT)
    return mix(colour, CONTOUR_INK, coverage);
#else
    float bright = share_above(0.5, dot(colour, vec3(0.3, 0.6, 0.1)));
    return mix(colour, mix(CONTOUR_CHALK, CONTOUR_INK, bright), coverage);
#endif
}
