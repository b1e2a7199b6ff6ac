// The texture of generated ground close up, and the ripples of water. It follows clipmap.glsl.
//
// One small tile is read at scales that are 16 times apart, and holds the four octaves between
// them. It is turned and bent by slow waves, so that it repeats only far beyond where it shows.

uniform sampler2DArray u_detail;  // each layer has brightness, hue, and slope along x and y

const float SOIL = 0.0, STONE = 1.0, CANOPY = 2.0;
const int FIRST_SCALE = 10, SCALES = 4;  // the level whose tile holds a whole pattern of the first
const mat2 TURNED = mat2(2.0, 1.0, -1.0, 2.0);  // whole numbers, so that tiles still meet
const float REPEATS = 8.0;
const float FADED_LOD = 4.6;  // in the mip levels beyond this, nothing is left

struct Detail {
    vec3 gain;
    vec2 slope;
    vec2 fray;  // in texels: from where to take the colour, so that its blurred borders become ragged
};

vec2 wave(vec2 turns) {
    vec2 saw = abs(2.0 * fract(turns) - 1.0);
    return saw * saw * (3.0 - 2.0 * saw);
}

// `step` is the footprint's length, in turns. From -1 to 1.
vec4 detail_at(vec2 grid, vec2 step, int level, float layer, float lod) {
    vec2 place = place_in_tile(grid, level);
    vec2 uv = REPEATS * (TURNED * place) + 0.08 * wave(mat2(3.0, -5.0, 4.0, 2.0) * place)
        + 0.02 * wave(mat2(13.0, 7.0, -11.0, 17.0) * place);
    vec2 apart = TURNED * step * (0.25 * REPEATS * float(1 << level));
    return textureLod(u_detail, vec3(uv - apart, layer), lod)
        + textureLod(u_detail, vec3(uv + apart, layer), lod) - 1.0;
}

// `kind` runs from 0 for snow and sand, over rock and grass, to 1 for forest; water has less than 0.
Detail detail_of(vec2 grid, float kind, float strength) {
    vec2 dx = dFdx(grid), dy = dFdy(grid);
    float x2 = dot(dx, dx), y2 = dot(dy, dy);
    vec2 step = x2 > y2 ? dx : dy;
    // Rather a little noise along the footprint than blur across it.
    float size2 = max(min(x2, y2), max(x2, y2) * 0.06);
    float lod = 0.5 * rough_log2(floatBitsToInt(size2))
        + (float(FIRST_SCALE) + log2(REPEATS * sqrt(5.0) * DETAIL_SIDE));

    bool is_wooded = kind > 0.83;
    Detail sum = Detail(vec3(1.0), vec2(0.0), vec2(0.0));
    for (int scale = 0; scale < SCALES && lod < FADED_LOD && strength > 0.0; scale++, lod += 4.0) {
        bool is_rock = abs(kind - 0.33) < 0.17;
        float layer = is_wooded && scale == 1 ? CANOPY : is_rock && scale > 0 ? STONE : SOIL;
        vec4 found = detail_at(grid, step, FIRST_SCALE + 4 * scale, layer, lod);
        // Of brightness, hue and slope. The first scale lies within what the heights may show.
        vec3 gains = layer == CANOPY ? vec3(0.6, 0.2, 1.2) : is_rock ? vec3(0.26, 0.04, 0.6)
            : is_wooded ? vec3(0.3, 0.16, 0.4) : kind > 0.16 ? vec3(0.24, 0.09, 0.25)
            : vec3(kind < 0.0 ? 0.0 : 0.015, 0.0, 0.14);
        float share = strength * min(FADED_LOD - lod, 1.0);
        gains *= scale == 0 ? vec3(0.6, 0.6, 0.75) * share : vec3(share);
        sum.gain *= 1.0 + gains.x * found.x + gains.y * found.y * vec3(0.8, 0.1, -0.2);
        sum.slope += gains.z * (found.zw * TURNED) * inversesqrt(5.0);
        sum.fray += found.xy * share;
        // Each scale frays the borders between the kinds for the next.
        kind = kind > 0.0 ? max(kind + 0.3 * share * found.y * min(8.0 * kind, 1.0), min(kind, 0.25)) : kind;
    }
    return sum;
}
