// The ground under a point of a cube, for meshes that close round the planet.
//
// A point has integer coordinates, so triangles that share it get the same bits. Its direction is
// the surface normal. Its height comes from the partition that owns it, so one mesh runs unbroken
// across the borders. Vectors are in the east/north/up frame of the origin under the eye.

#include "terrain/surface.glsl"
#include "terrain/rings.glsl"

struct Part {
    Rings rings;
    float pole;         // 1 for the north partition, -1 for the south, 0 for the equatorial
    ivec2 origin;       // as its grid angles
    vec4 origin_terms;  // the fraction of a step by which the origin lies beyond, sin and cos theta0
    vec2 east;          // its grid's, at the origin
};

uniform Part u_parts[PARTS];  // the partitions in view
uniform ivec3 u_cube_origin;
uniform mat3 u_from_cube;  // a rotation, over the origin's distance from the cube's middle
uniform vec2 u_borders;    // s0 - sin 45 degrees, and -s0 - sin 45 degrees

struct Ground {
    Place place;     // without the terms of a grid
    float height_m;  // as drawn
    float cell_rad;  // of the heights there
};

// Points of one face can be interpolated in this form.
vec3 off_origin(ivec3 point) {
    return u_from_cube * vec3(point - u_cube_origin);
}

Place place_toward(vec3 offset) {
    float up = 1.0 + offset.z, level2 = dot(offset.xy, offset.xy), size = sqrt(level2 + up * up);
    Place place;
    place.normal_change = vec3(offset.xy, up > 0.0 ? -level2 / (size + up) : up - size) / size;
    place.sine_change = dot(u_spin_axis, place.normal_change);
    return place;
}

// How far within a partition a place is, in the sine of its latitude.
float inside(Part part, Place place) {
    vec2 poleward = u_borders + vec2(place.sine_change, -place.sine_change);
    return part.pole > 0.0 ? poleward.x : part.pole < 0.0 ? poleward.y : -max(poleward.x, poleward.y);
}

// Built-in atan may be 1e-5 off, which is 60 m. One step of Newton's method mends that.
vec2 angles_of(vec2 y, vec2 x) {
    vec2 rough = atan(y, x), s = sine(0.5 * rough), c = cosine(0.5 * rough);
    vec2 sines = 2.0 * s * c, cosines = 1.0 - 2.0 * s * s;
    return rough + (y * cosines - x * sines) / (x * cosines + y * sines);
}

// The inverse of place_at, in radians from the origin. Again nothing large cancels.
vec2 grid_offset_rad(Part part, Place place) {
    vec3 change = place.normal_change;
    float sin0 = part.origin_terms.z, cos0 = part.origin_terms.w;
    float east = dot(change.xy, part.east), north = dot(change.xy, vec2(-part.east.y, part.east.x));
    float outward = cos0 * (1.0 + change.z) - sin0 * north + 1e-12;
    float axial = length(vec2(outward, east));
    float excess = outward > 0.0 ? east * east / (axial + outward) : axial - outward;
    return angles_of(vec2(east, north - excess * sin0), vec2(outward, 1.0 + change.z + excess * cos0));
}

ivec2 grid_angles_of(Part part, vec2 offset_rad, out vec2 fraction) {
    vec2 units = offset_rad / (TAU * UNIT_TURNS) + part.origin_terms.xy;
    fraction = fract(units);
    return part.origin + ivec2(clamp(floor(units), -2147483520.0, 2147483520.0));
}

Ground ground_toward(vec3 offset) {
    Ground ground;
    ground.place = place_toward(offset);
    Part part = u_parts[0];
    for (int other = 1; other < PARTS; other++) {
        if (inside(u_parts[other], ground.place) > inside(part, ground.place)) part = u_parts[other];
    }
    vec2 fraction;
    ivec2 grid_angles = grid_angles_of(part, grid_offset_rad(part, ground.place), fraction);
    Tap tap = tap_at(part.rings, grid_angles, fraction);
    ground.height_m = tapped_height_m(part.rings, tap) * u_exaggeration;
    ground.cell_rad = tapped_cell_rad(tap);
    return ground;
}

vec3 seen_at(Ground ground) {
    return u_origin_from_eye + offset_from_origin(ground.place, ground.height_m);
}
