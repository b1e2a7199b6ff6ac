// A vertex of a mesh on the cube. Each partition draws its own ground with its own textures, so a
// triangle on a border is drawn twice, and cut there.

#include "meshers/cube.glsl"
#include "terrain/shaded.glsl"

uniform Part u_drawn;
uniform mat3 u_grid_axes;      // toward phi = 0 and 90 degrees from the centre, and its grid's pole
uniform vec2 u_origin_turns;   // from the centre
uniform float u_overlap_per_m; // of the two sides of a cut, in the sine of latitude per metre away

// `anchor` is a direction near the triangle, the same for all of its vertices.
void shade_on_cube(ivec3 point, vec3 anchor, float level) {
    Ground ground = ground_toward(off_origin(point));
    vec3 from_eye = seen_at(ground);
    Place place = ground.place;
    gl_ClipDistance[0] = inside(u_drawn, place) + u_overlap_per_m * length(from_eye);

    vec3 east = cross(u_grid_axes[2], place.normal_change + vec3(0.0, 0.0, 1.0));
    place.cos_theta = max(length(east), 1e-6);
    place.east = east / place.cos_theta;

    // The anchor wraps round the grid, and the vertices follow it.
    vec2 turns = u_origin_turns + grid_offset_rad(u_drawn, place) / TAU;
    vec3 toward = (u_from_cube * anchor) * u_grid_axes;
    turns.x -= round(turns.x - atan(toward.y, toward.x + 1e-30) / TAU);
    shade(place, ground.height_m, from_eye, turns, level);
}
