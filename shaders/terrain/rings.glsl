// The height clipmap as one continuous surface, for reading by position. It follows units.glsl.

#include "terrain/pages.glsl"

uniform sampler2DArray u_heights;
uniform isampler2DArray u_heights_pages;
uniform vec2 u_height_range;  // true heights that no ground exceeds

struct Rings {
    ivec2 centre;  // of all levels, as grid angles
    ivec3 levels;  // the page table of level 0, the coarsest level drawn and the finest drawn
    vec3 morph;    // cells to the start of the morph, 1 / its width, the finest's fade
};

struct Tap {
    int level;
    float morph;  // the share of the next coarser level
    ivec2 index;  // of the cell
    vec2 share;   // the place within it
};

// Toward its edge a level turns into the coarser one, whose cells are split the same way.
float morph_at(Rings rings, int level, float cells_out) {
    float morph = clamp((cells_out - rings.morph.x) * rings.morph.y, 0.0, 1.0);
    if (level == rings.levels.z) morph = max(morph, rings.morph.z);
    return level == rings.levels.y ? 0.0 : morph;
}

float units_out(Rings rings, ivec2 grid_angles) {
    vec2 from_centre = abs(vec2(grid_angles - rings.centre));
    return max(max(from_centre.x, from_centre.y), 1.0);
}

// The finest level, drawn or not, whose ring reaches that far from the centre.
int level_reaching(Rings rings, float units) {
    return UNIT_LEVEL + int(floor(log2((rings.morph.x + 1.0 / rings.morph.y) / units)));
}

// `fraction` is the part of a step by which the place lies beyond the grid angles.
Tap tap_at(Rings rings, ivec2 grid_angles, vec2 fraction) {
    Tap tap;
    float units = units_out(rings, grid_angles);
    tap.level = clamp(level_reaching(rings, units), rings.levels.y, rings.levels.z);
    int shift = UNIT_LEVEL - tap.level;
    float per_cell = 1.0 / float(1 << shift);
    tap.morph = morph_at(rings, tap.level, units * per_cell);
    tap.index = grid_angles >> shift;
    tap.share = (vec2(grid_angles - (tap.index << shift)) + fraction) * per_cell;
    return tap;
}

// Each sample has one tile, so blocks that share it agree. Out of view, it may be any tile's.
float height_at(Rings rings, ivec2 index, int level) {
    ivec2 tile = index >> 8 & ((1 << level) - 1);
    ivec3 page = page_place(page_entry(u_heights_pages, tile, rings.levels.x + level).y);
    return texelFetch(u_heights, ivec3(page.xy * TILE + (index & (TILE - 1)), page.z), 0).r;
}

float on_triangle(Rings rings, ivec2 index, vec2 share, int level) {
    float first = height_at(rings, index, level);
    float corner = height_at(rings, index + (share.x > share.y ? ivec2(1, 0) : ivec2(0, 1)), level);
    float last = height_at(rings, index + 1, level);
    return first + max(share.x, share.y) * (corner - first) + min(share.x, share.y) * (last - corner);
}

// Samples that are out of view may hold anything. Within the range, they stay out of view.
float tapped_height_m(Rings rings, Tap tap) {
    vec2 coarse_share = 0.5 * (vec2(tap.index & 1) + tap.share);
    float fine_m = on_triangle(rings, tap.index, tap.share, tap.level);
    float coarse_m = on_triangle(rings, tap.index >> 1, coarse_share, max(tap.level - 1, rings.levels.y));
    float height_m = tap.morph > 0.0 ? mix(fine_m, coarse_m, tap.morph) : fine_m;
    return clamp(height_m, u_height_range.x, u_height_range.y);
}

// The side of a cell as the morph makes it, which has no jump between levels.
float tapped_cell_rad(Tap tap) {
    return float(1 << (UNIT_LEVEL - tap.level)) * (1.0 + tap.morph) * (TAU * UNIT_TURNS);
}
