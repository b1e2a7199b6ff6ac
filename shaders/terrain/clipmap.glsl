// Reading the clipmaps of the texture channels. Lengths are in turns.
//
// A pixel's footprint on the ground is an ellipse. Its width chooses the level, and taps along its
// length do the anisotropic filtering, so that it is the same on every driver.

#include "terrain/pages.glsl"

uniform vec4 u_centre_turns;  // in two parts: 16 bits, which scale without rounding, and the rest
uniform vec2 u_scales;        // the level for a footprint of 1, and pixels per turn at a depth of 1 m
uniform vec2 u_jitter_px;     // from the pixel's centre, where textures are read, to this sample
uniform int u_first_window;

// A channel's pool, its page tables, and its finest level, which is negative until one is ready.
#define DECLARE(name) uniform sampler2DArray u_##name; uniform isampler2DArray u_##name##_pages; uniform float u_##name##_finest;
#define READ(name, lookup) read_clipmap(u_##name, u_##name##_pages, u_##name##_finest, CHANNEL_##name, lookup)
#define FINEST_AT(name, grid) tap_of(u_##name, CHANNEL_##name, find_texel(u_##name##_pages, u_##name##_finest, CHANNEL_##name, grid, int(u_##name##_finest)).at)

const float BLEND = 0.32;  // the part of a level over which it comes in
const float LONGEST = float(2 * GUTTER);  // footprint, in texels, whose taps stay in a page
const float PAGE = float(TILE + 2 * GUTTER), SHEET = PAGE * float(SHEET_PAGES);
// Taps lie on these steps of a texel, clear of where a sampler rounds. Or the picture would depend
// on which page a tile happens to have.
const float STEPS = 256.0, TILE_STEPS = float(TILE) * STEPS;

struct Lookup {
    vec2 grid;
    float level;  // fractional: a level comes in from its own number upward
    vec2 axis;    // the footprint's length
};

struct Texel {
    vec3 at;      // in the pool
    float tiles;  // round a turn, at the level that was found
};

// Up to 0.09 too high, and continuous. It is read off the bits of a float.
float rough_log2(int bits) {
    return float(bits) * (1.0 / 8388608.0) - 126.913;
}

#ifdef BLOCK_PAGES
// The footprint's width and length are taken along the screen's axes, and compared by their bits.
Lookup look_up(vec2 grid) {
    vec2 dx = dFdx(grid), dy = dFdy(grid);
    float x2 = dot(dx, dx), y2 = dot(dy, dy);
    int shortened = floatBitsToInt(x2 + y2) - int(16777216.0 * log2(ANISOTROPY));
    return Lookup(grid, u_scales.x - 0.5 * rough_log2(max(floatBitsToInt(min(x2, y2)), shortened)), dx);
}
#else
Lookup look_up(vec2 grid) {
    float per_pixel = gl_FragCoord.w * u_scales.y;
    vec2 dx = dFdx(grid) * per_pixel, dy = dFdy(grid) * per_pixel;
    // The greater singular value of the two derivatives, and its vector.
    float x2 = dot(dx, dx), y2 = dot(dy, dy), across = dot(dx, dy), excess = 0.5 * (x2 - y2);
    float spread = length(vec2(excess, across)), length2 = 0.5 * (x2 + y2) + spread;
    vec2 on_screen = excess > 0.0 ? vec2(spread + excess, across) : vec2(across, spread - excess + 1e-6);
    float stretch2 = clamp(length2 / (ANISOTROPY * ANISOTROPY), 1.0, MAX_STRETCH * MAX_STRETCH);
    return Lookup(
        // On a triangle that is seen edge-on, the way to the pixel's centre has no bound.
        grid - clamp(mat2(dx, dy) * u_jitter_px, -4.0, 4.0) / per_pixel,
        u_scales.x - 0.5 * rough_log2(floatBitsToInt(stretch2 / (per_pixel * per_pixel))),
        mat2(dx, dy) * normalize(on_screen + vec2(0.0, 1e-12)) / per_pixel
    );
}
#endif

// The mean of the levels that are read.
float blended_level(Lookup lookup) {
    return floor(lookup.level) - 1.0 + min(fract(lookup.level) / BLEND, 1.0);
}

Texel texel_in(int page, vec2 steps, float tiles) {
    vec3 place = vec3(page_place(page));
    vec2 origin = place.xy * (PAGE * STEPS) + (float(GUTTER) * STEPS + 0.25);
    return Texel(vec3((origin + floor(steps)) / (SHEET * STEPS), place.z), tiles);
}

#ifdef BLOCK_PAGES
// A software rasteriser pays more for a page table than for a tap. So each block brings the pages
// of its four finest levels: each with the first of those levels, and the one that it is of.
flat in ivec2 v_corner;
flat in ivec4 v_pages[BLOCK_PAGES];

Texel find_texel(isampler2DArray table, float finest, int channel, vec2 grid, int level) {
    ivec4 pages = v_pages[channel];
    int coarser = (v_pages[0].x >> 5 & 31) - level;
    int entry = coarser < 2 ? (coarser < 1 ? pages.x : pages.y) : (coarser < 3 ? pages.z : pages.w);
    float tiles = float(1 << (entry & 31));
    vec2 corner_steps = vec2(ivec2(uvec2(v_corner << (entry & 31)) >> 16));
    return texel_in(entry >> 10, corner_steps + grid * TILE_STEPS * tiles, tiles);
}
#else
// In tiles of a level, less some whole number of them.
vec2 place_in_tile(vec2 grid, int level) {
    float tiles = float(1 << level);
    return fract(u_centre_turns.xy * tiles) + (u_centre_turns.zw + grid) * tiles;
}

// Where a tile has not come, its nearest ancestor stands in.
Texel find_texel(isampler2DArray table, float finest, int channel, vec2 grid, int level) {
    ivec2 entry;
    vec2 place;
    float tiles;
    level = clamp(level, 0, max(int(finest), 0));
    for (bool is_found = false; !is_found; level--) {
        tiles = float(1 << level);
        vec2 centre = u_centre_turns.xy * tiles;
        place = place_in_tile(grid, level);
        ivec2 tile = (ivec2(centre) + ivec2(floor(place))) & ((1 << level) - 1);
        entry = page_entry(table, tile, u_first_window + level);
        is_found = holds(entry, tile) || level <= 0;
    }
    return texel_in(entry.y, (place - floor(place)) * TILE_STEPS, tiles);
}
#endif

// Compressed, the surface has two components in one layer and two in the next.
vec4 tap_of(sampler2DArray pool, int channel, vec3 at) {
#if COMPRESSED && defined(CHANNEL_surface)
    if (channel == CHANNEL_surface) {
        at.z *= 2.0;
        return vec4(textureLod(pool, at, 0.0).xy, textureLod(pool, at + vec3(0.0, 0.0, 1.0), 0.0).xy);
    }
#endif
    return textureLod(pool, at, 0.0);
}

#if FRUGAL
// One tap. Where levels blend, each pixel takes one of the two, by a low-discrepancy dither.
vec4 read_clipmap(sampler2DArray pool, isampler2DArray table, float finest, int channel, Lookup lookup) {
    float level = lookup.level - BLEND * fract(dot(gl_FragCoord.xy, vec2(0.7548777, 0.5698403)));
    return tap_of(pool, channel, find_texel(table, finest, channel, lookup.grid, int(level)).at);
}
#else
// A bilinear tap blurs as much as a box of sqrt 2 texels does. The taps are spread to make up the
// rest of the footprint's variance, as far as the gutter allows.
vec4 filtered(sampler2DArray pool, int channel, Texel texel, Lookup lookup) {
    vec2 axis = lookup.axis * (texel.tiles * float(TILE));
    float length2 = dot(axis, axis) + 1e-6, spanned2 = min(length2, LONGEST * LONGEST);
    float taps = ceil(sqrt(0.5 * spanned2));
    vec2 spacing = axis * sqrt(max(spanned2 - 2.0, 0.0) / (length2 * max(taps * taps - 1.0, 1.0)));
    spacing = round(spacing * (0.5 * STEPS)) * (2.0 / (SHEET * STEPS));
    vec4 sum = vec4(0.0);
    for (float tap = 0.5 - 0.5 * taps; tap < 0.5 * taps; tap++) {
        sum += tap_of(pool, channel, vec3(texel.at.xy + tap * spacing, texel.at.z));
    }
    return sum / taps;
}

vec4 read_clipmap(sampler2DArray pool, isampler2DArray table, float finest, int channel, Lookup lookup) {
    float level = clamp(lookup.level, BLEND, max(finest, 0.0) + BLEND);
    float share = min(fract(level) / BLEND + 1e-3, 1.0);
    vec4 value = vec4(0.0);
    // A loop, since a software rasteriser would take both sides of a branch.
    for (float left = 1.0; left > 0.0; level--) {
        value += share * filtered(pool, channel, find_texel(table, finest, channel, lookup.grid, int(level)), lookup);
        left -= share;
        share = left;
    }
    return value;
}
#endif
