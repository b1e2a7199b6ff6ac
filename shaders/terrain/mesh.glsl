// Where a sample of the height clipmap is drawn.

#include "terrain/surface.glsl"
#include "terrain/rings.glsl"

uniform ivec2 u_centre;  // these three are its Rings
uniform ivec3 u_levels;
uniform vec3 u_morph;
uniform vec4 u_border;   // see cells_beyond_border

struct Vertex {
    Place place;
    float height_m;  // as drawn
    float morph;     // the share of the next coarser level
    float beyond;    // cells beyond the partition's border
    float skirt;     // from 0 where the mesh starts to drop, to 1 where it ends
    vec3 from_eye;
};

// u_border is the sign of the nearer border's latitude, that sign times s0 less sin 45 degrees,
// 1 in a polar partition and -1 in the equatorial one, and the cells of level overlap.
float cells_beyond_border(float sine_change, float cell_rad) {
    float toward_pole = u_border.y + u_border.x * sine_change;
    if (u_border.z < 0.0) toward_pole = max(toward_pole, -sqrt(2.0) - toward_pole);
    // The arc sine about 45 degrees, to second order.
    float rad = sqrt(2.0) * toward_pole * (1.0 + sqrt(0.5) * toward_pole);
    return -u_border.z * rad / cell_rad;
}

Vertex vertex_on(ivec2 grid_angles, float true_height_m, Tap tap) {
    Vertex vertex;
    vertex.height_m = true_height_m * u_exaggeration;
    vertex.morph = tap.morph;

    // The two grids cross at an angle on a border, so they share no vertices there. Each mesh
    // goes on beyond it, just under the other, and ends in a skirt.
    vertex.place = place_at(grid_angles);
    float cell_rad = tapped_cell_rad(tap);
    vertex.beyond = cells_beyond_border(vertex.place.sine_change, cell_rad);
    vertex.skirt = (vertex.beyond - u_border.w) / SKIRT_CELLS;
    float sunk_cells = 0.01 * clamp(vertex.beyond - 0.1, 0.0, u_border.w)
        + SKIRT_DEPTH_CELLS * clamp(vertex.skirt - 0.01, 0.0, 1.0);
    vertex.from_eye = u_origin_from_eye
        + offset_from_origin(vertex.place, vertex.height_m - sunk_cells * cell_rad * u_ellipsoid.x);
    return vertex;
}

// A sample's true height, and the share of the next coarser level in it.
vec2 sample_at(ivec2 index, int level) {
    int shift = UNIT_LEVEL - level;
    Rings rings = Rings(u_centre, u_levels, u_morph);
    float morph = morph_at(rings, level, units_out(rings, index << shift) / float(1 << shift));
    // Its own, and then the coarser level's two that it lies between; but only those that count.
    float height_m = 0.0;
    for (int i = morph < 1.0 ? 0 : 1; i < (morph > 0.0 ? 3 : 1); i++) {
        int up = min(i, 1);
        float share = i == 0 ? 1.0 - morph : 0.5 * morph;
        height_m += share * height_at(rings, (index + (i >> 1)) >> up, level - up);
    }
    return vec2(height_m, morph);
}

Vertex vertex_at(ivec2 index, int level) {
    vec2 found = sample_at(index, level);
    return vertex_on(index << (UNIT_LEVEL - level), found.x, Tap(level, found.y, index, vec2(0.0)));
}
