// Meridians and parallels. Angles count from the eye's own, in forms in which nothing large
// cancels, so that lines a second apart are smooth in float32.

#include "lines/hairline.glsl"

uniform mat3 u_to_meridian;         // from ECEF to: away from the axis, east, and along the axis
uniform vec3 u_eye;                 // the cosine and sine of its latitude, and its altitude
uniform vec2 u_figure;              // the prime vertical radius there, and the eccentricity squared
uniform vec3 u_spacings[SPACINGS];  // the eye's angles past a meridian and a parallel; the spacing
uniform vec2 u_fade_rad;

in vec3 v_from_eye;
out vec4 f_colour;

const float OPACITY = 0.5;

// The sine and cosine of the change in latitude, by fixed-point iteration. `offset` is from the
// foot of the eye, away from the axis and along it.
vec2 latitude_change(vec2 offset) {
    vec2 local = vec2(dot(offset, vec2(-u_eye.y, u_eye.x)), dot(offset, u_eye.xy) + u_figure.x);
    vec2 turn = normalize(local);
    for (int i = 0; i < 3; i++) {
        float versine = 0.5 * (turn.x * turn.x + (1.0 - turn.y) * (1.0 - turn.y));
        float rise = u_eye.x * turn.x - u_eye.y * versine, sine = u_eye.y + rise;
        // How far along the axis the normal here meets it, from where the eye's does.
        float shift = u_figure.x * u_figure.y * rise * (1.0 + 0.5 * u_figure.y * sine * (sine + u_eye.y));
        turn = normalize(local + shift * u_eye.xy);
    }
    return turn;
}

// The coverage of one family of lines. `seen` is the angle at the eye that a radian across them spans.
vec2 lines(int axis, float angle, float per_px, float seen) {
    vec3 whole = u_spacings[0], fading = whole;
    for (int i = 1; i < SPACINGS; i++) {
        float gap = u_spacings[i].z * seen;
        whole = gap >= u_fade_rad.y ? u_spacings[i] : whole;
        fading = gap > u_fade_rad.x ? u_spacings[i] : fading;
    }
    vec2 spacing = vec2(whole.z, fading.z);
    vec2 steps = (angle + vec2(whole[axis], fading[axis])) / spacing;
    vec2 gap_px = spacing / max(per_px, 1e-20);
    vec2 off_px = abs(steps - round(steps)) * gap_px;
    // At the horizon and at a pole, even the widest run together.
    vec2 opacity = smoothstep(2.0, 16.0, gap_px / u_scale);
    opacity.y *= min((fading.z * seen - u_fade_rad.x) / (u_fade_rad.y - u_fade_rad.x), 1.0);
    return max(opacity.x * coverage(off_px.x), opacity.y * coverage(off_px.y));
}

void main() {
    vec3 from_eye = u_to_meridian * v_from_eye;
    vec3 from_foot = from_eye + u_eye.z * vec3(u_eye.x, 0.0, u_eye.y);
    float foot_m = u_figure.x * u_eye.x;
    vec2 from_axis = from_foot.xy + vec2(foot_m, 0.0);
    float axial_m = max(length(from_axis), 1e-6);
    float outward_m = (2.0 * foot_m * from_foot.x + dot(from_foot.xy, from_foot.xy)) / (axial_m + foot_m);
    vec2 turn = latitude_change(vec2(outward_m, from_foot.z));

    float cos_lat = u_eye.x * turn.y - u_eye.y * turn.x, sin_lat = u_eye.y * turn.y + u_eye.x * turn.x;
    vec2 outward = from_axis / axial_m;
    vec3 east = vec3(-outward.y, outward.x, 0.0), up = vec3(cos_lat * outward, sin_lat);
    mat2x3 pixel = mat2x3(dFdx(from_eye), dFdy(from_eye));
    float range_m = length(from_eye);
    float seen_per_m = sqrt(max(-dot(up, from_eye) / range_m, LEAST_FACING)) / range_m;

    vec2 meridian = lines(0, atan(from_axis.y, from_axis.x), length(east * pixel) / axial_m, axial_m * seen_per_m);
    vec2 parallel = lines(1, atan(turn.x, turn.y), length(cross(up, east) * pixel) / u_figure.x, u_figure.x * seen_per_m);
    f_colour = hairline(max(meridian, parallel), vec3(1.0));
    // Far from a low eye, lines recede as the ground does into the haze.
    f_colour.a *= OPACITY * mix(1.0, 0.3, smoothstep(3.0, 16.0, range_m / (abs(u_eye.z) + 1500.0)));
    if (f_colour.a == 0.0) discard;
}
