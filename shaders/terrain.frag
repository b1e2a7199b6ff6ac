// The ground's colour: imagery, shaded by the relief and seen through the air.

#include "clipmap.glsl"
#include "air.glsl"

uniform sampler2DArray u_imagery;
uniform vec2 u_finest;  // level of imagery and of relief; negative while none is ready

in vec3 v_grid;
out vec4 f_colour;

#ifdef LIT
uniform sampler2DArray u_relief;
uniform vec2 u_light;  // the sky's share and the sun's; level ground below the eye gets 1 in all
in vec3 v_sun;
in float v_air_m;

// Thin air is drawn thinner still, so that the data shows; toward the horizon it is all there.
const float HAZE = 0.16;
const float HAZE_DOUBLES_M = 25e3;
const float DUST_PER_M = 12e-6;  // grey, unlike air

vec3 lit(vec3 colour, Lookup lookup) {
    vec2 tilt = (read_clipmap(u_relief, lookup, max(u_finest.y, 0.0)).xy * 255.0 - 128.0) / 127.0;
    if (u_finest.y < 0.0) tilt = vec2(0.0);
    vec3 normal = vec3(tilt, sqrt(max(1.0 - dot(tilt, tilt), 0.0)));
    float light = u_light.x + u_light.y * max(dot(normal, v_sun), 0.0);
    // Dark imagery would hide its relief, so shadows are lifted, as a print's are.
    colour = mix(colour, sqrt(colour), 0.28) * light;
    // Highlights roll off, or snow would lose its sunny slopes.
    vec3 excess = max(colour - 0.85, 0.0);
    colour += excess * 0.15 / (excess + 0.15) - excess;
    vec3 haze = v_air_m * HAZE * (1.0 + v_air_m / HAZE_DOUBLES_M) * (0.6 * SCATTERING_PER_M + DUST_PER_M);
    return mix(AIRLIGHT, colour, 1.0 / (1.0 + haze + haze * haze));
}
#endif

#ifdef LEVEL_COLOURS
in float v_level;

vec3 level_colour(float level) {
    return 0.55 + 0.45 * cos(6.2831853 * (0.382 * level + vec3(0.0, 0.33, 0.67)));
}
#endif

void main() {
    Lookup lookup = look_up(v_grid);
    vec3 colour = read_clipmap(u_imagery, lookup, max(u_finest.x, 0.0)).rgb;
    if (u_finest.x < 0.0) colour = vec3(0.25);
#ifdef LEVEL_COLOURS
    float level = floor(v_level);
    colour = mix(colour, mix(level_colour(level), level_colour(level + 1.0), v_level - level), 0.6);
#endif
#ifdef LIT
    colour = lit(colour, lookup);
#endif
    f_colour = vec4(colour, 1.0);
}
