// The ground's colour: imagery or a tint, hillshaded by the normal map, in aerial perspective.

#include "terrain/clipmap.glsl"
#include "terrain/tints.glsl"
#include "atmosphere/tone.glsl"

DECLARE(imagery)
DECLARE(normals)
uniform float u_exaggeration;
uniform vec2 u_slope_gain;  // the level below which slopes are steepened, and the power

#ifdef CHANNEL_swipe
DECLARE(swipe)
uniform float u_divider_px;
#endif

#ifdef CHANNEL_data0
#include "terrain/data.glsl"
DECLARE_DATA(data0)
DECLARE_DATA(data1)
DECLARE_DATA(data2)
#endif

in vec2 v_grid;
out vec4 f_colour;

#ifdef ELEVATION
#include "terrain/elevation.glsl"
#endif

#ifdef LIT
in vec4 v_sun, v_sunlight;
in vec3 v_haze;

#ifdef ATMOSPHERE
const vec3 SKY_TINT = vec3(0.8, 1.0, 1.3);
#else
const vec3 SKY_TINT = vec3(1.0);
#endif

vec3 lit(vec3 colour, vec3 normal) {
#ifdef EXAGGERATED
    normal = normalize(vec3(normal.xy * u_exaggeration, normal.z));
#endif
    float facing = dot(normal, v_sun.xyz);
    // The sky is brightest toward the sun, so slopes show in shade and twilight too.
    vec3 light = v_sunlight.rgb * max(facing, 0.0) + SKY_TINT * (v_sun.w + v_sunlight.w * facing);
    return to_screen(to_light(colour) * light + v_haze);
}
#endif

#ifdef LEVEL_COLOURS
in float v_level;

vec3 level_colour(float level) {
    return 0.55 + 0.45 * cos(6.2831853 * (0.382 * level + vec3(0.0, 0.33, 0.67)));
}
#endif

#ifdef CHANNEL_normals
vec3 read_normal(Lookup lookup) {
    vec2 stored = READ(normals, lookup).xy;
    vec2 tilt = (stored - 128.0 / 255.0) * (u_normals_finest < 0.0 ? 0.0 : 255.0 / 127.0);
    return vec3(tilt, sqrt(max(1.0 - dot(tilt, tilt), 1e-6)));
}
#endif

void main() {
    Lookup lookup = look_up(v_grid);
#if defined(LIT) || defined(SLOPE_TINT)
    vec3 normal = read_normal(lookup);
#endif
#ifdef ELEVATION
    float height_m = elevation_m();
#endif

#if defined(HEIGHT_TINT)
    vec3 colour = height_tint(height_m, sea_doubt_m());
#elif defined(SLOPE_TINT)
    float level_read = clamp(blended_level(lookup), 0.0, u_normals_finest);
    float gain = exp2(u_slope_gain.y * max(u_slope_gain.x - level_read, 0.0));
    vec3 colour = ramp(degrees(atan(length(normal.xy), normal.z * gain)) / STEEPEST_DEG);
#else
    vec3 colour = READ(imagery, lookup).rgb;
    if (u_imagery_finest < 0.0) colour = vec3(0.25);
#endif
#ifdef CHANNEL_swipe
    // It takes derivatives, so it is outside the branch.
    vec3 on_the_right = READ(swipe, lookup).rgb;
    if (gl_FragCoord.x > u_divider_px && u_swipe_finest >= 0.0) colour = on_the_right;
#endif
#ifdef CHANNEL_data2
    colour = WITH_DATA(colour, data2, 2);
#endif
#ifdef CHANNEL_data1
    colour = WITH_DATA(colour, data1, 1);
#endif
#ifdef CHANNEL_data0
    colour = WITH_DATA(colour, data0, 0);
#endif

#ifdef CONTOURS
    colour = with_contours(colour, height_m, sea_doubt_m());
#endif
#ifdef LEVEL_COLOURS
    float level = floor(v_level);
    colour = mix(colour, mix(level_colour(level), level_colour(level + 1.0), v_level - level), 0.6);
#endif
#ifdef LIT
    colour = lit(colour, normal);
#endif
    f_colour = vec4(colour, 1.0);
}
