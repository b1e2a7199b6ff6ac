// The verdict on one open triangle: whether to drop it, keep it or split it, and along which sides.

#include "meshers/cube.glsl"
#include "meshers/verdict.glsl"

uniform usampler2D u_in_view;  // by part, level and block: whether any ground there is in view
uniform vec3 u_planes[4];      // the inward normals of the frustum's sides
uniform vec3 u_planet;         // its middle, from the eye
uniform float u_core_m;        // the radius of a sphere that lies under all ground
uniform vec3 u_limits;         // pixels to the radian, the pixels allowed, and 1 to foreshorten
uniform int u_sides;           // 3. Not unrolled, all sides are judged by the same instructions.

// The corners. The w of each says whether the side to the next is part of one that was fine.
in ivec4 a_first, a_second, a_third;
out Verdict v_verdict;

const float MAX_CELLS = 32.0;  // A longer side is halved unseen: samples along it could miss a peak.
const float MIN_CELLS = 0.7;
const float MIN_CELL_RAD = 3.0 / float(1 << CUBE_BITS);  // so that a side has a middle
const float ROUNDNESS = 3.0;    // The eye is quick to see corners on the limb.

struct Corner {
    vec3 offset, normal_change, up, from_eye;
    float height_m;
};

Corner corner_at(ivec3 point) {
    vec3 offset = off_origin(point);
    Ground ground = ground_toward(offset);
    vec3 up = ground.place.normal_change + vec3(0.0, 0.0, 1.0);
    return Corner(offset, ground.place.normal_change, up, seen_at(ground), ground.height_m);
}

// How far the ellipsoid rises over the middle of a chord.
float bulge_m(float arc) {
    return 0.125 * u_ellipsoid.x * arc * arc;
}

// Whether an upright edge of that length looks short enough.
bool is_fine(Corner corner, float length_m) {
    float range_m = length(corner.from_eye);
    float shown = u_limits.z > 0.0 ? length(cross(corner.up, corner.from_eye)) / range_m : 1.0;
    return length_m * shown * u_limits.x <= u_limits.y * range_m;
}

// The number of steps along a side that has a sample for about every cell.
int steps_for(float cells) {
    return cells < 3.0 ? 2 : cells < 6.0 ? 4 : cells < 12.0 ? 8 : 16;
}

// As Extents.of_caps does it on the CPU.
bool shows_in(int slot, Place middle, float radius_rad) {
    Part part = u_parts[slot];
    vec2 fraction;
    ivec2 at = grid_angles_of(part, grid_offset_rad(part, middle), fraction);
    float theta = (0.5 - abs(float(at.y)) * UNIT_TURNS) * TAU;
    vec2 reach = radius_rad / (TAU * UNIT_TURNS) / vec2(cos(min(theta + radius_rad, 1.4)), 1.0);
    reach += 2.0 + 1e-6 * length(vec2(at - part.origin));  // for rounding

    int fitting = UNIT_LEVEL + int(floor(log2(0.5 * float(BLOCK) / reach.x)));
    int level = min(level_reaching(part.rings, units_out(part.rings, at) + reach.x), fitting);
    level = clamp(level, BASE_LEVEL, part.rings.levels.z);
    int count = textureSize(u_in_view, 0).x, shift = UNIT_LEVEL - level + findMSB(BLOCK);
    ivec2 whole = ivec2(min(reach, 1e9));
    ivec4 box = (ivec4(at - whole, at + whole) >> shift) & (min(count, TILE / BLOCK << level) - 1);
    box.yw += (slot * UNIT_LEVEL + level) * count;
    uint found = texelFetch(u_in_view, box.xy, 0).r | texelFetch(u_in_view, box.zy, 0).r
        | texelFetch(u_in_view, box.xw, 0).r | texelFetch(u_in_view, box.zw, 0).r;
    return inside(part, middle) > -radius_rad && (fitting < BASE_LEVEL || found != 0u);
}

// The prism is the triangle moved from `span_m.x` to `span_m.y` along its corners' normals.
bool is_hidden(Corner corners[3], vec2 span_m) {
    vec4 farthest_in = vec4(-1.0);
    bool is_behind = true;
    float tangent_m = sqrt(max(dot(u_planet, u_planet) - u_core_m * u_core_m, 0.0));
    for (int i = 0; i < 3; i++) {
        // The samples may miss a little of the relief.
        float slack_m = 0.25 * (span_m.y - span_m.x) + 2.0 * length(corners[i].from_eye) / u_limits.x;
        vec3 base = corners[i].from_eye + (span_m.x - slack_m) * corners[i].up;
        vec3 top = corners[i].from_eye + (span_m.y + slack_m) * corners[i].up;
        for (int side = 0; side < 4; side++) {
            farthest_in[side] = max(
                farthest_in[side], max(dot(u_planes[side], base), dot(u_planes[side], top)));
        }
        // The cone from the eye that touches the core hides what is in it beyond the touch.
        bool faces_away = dot(base, corners[i].up) > 0.0 && dot(top, u_planet) > tangent_m * tangent_m;
        is_behind = is_behind && faces_away && dot(top, u_planet) > length(top) * tangent_m;
    }
    return (is_behind && tangent_m > 0.0) || any(lessThan(farthest_in, vec4(0.0)));
}

// How the relief strays from a side, and whether that is too much. Both triangles that share the
// side find the same, since only its ends take part, and in a fixed order.
bool is_coarse(Corner a, Corner b, inout vec2 span_m, inout float max_cells) {
    float arc = distance(a.normal_change, b.normal_change);
    float cells = arc / max(ground_toward(0.5 * (a.offset + b.offset)).cell_rad, MIN_CELL_RAD);
    max_cells = max(max_cells, cells);
    int steps = cells > MAX_CELLS ? 0 : steps_for(cells);
    vec2 own_m = vec2(0.0);
    for (int i = 1; i < steps; i++) {
        float share = float(i) / float(steps);
        float off_m = ground_toward(mix(a.offset, b.offset, share)).height_m
            - mix(a.height_m, b.height_m, share) + 4.0 * share * (1.0 - share) * bulge_m(arc);
        own_m = vec2(min(own_m.x, off_m), max(own_m.y, off_m));
    }
    span_m = vec2(min(span_m.x, own_m.x), max(span_m.y, own_m.y));
    float edge_m = own_m.y - own_m.x + ROUNDNESS * bulge_m(arc);
    return cells > MAX_CELLS || (cells > MIN_CELLS && !(is_fine(a, edge_m) && is_fine(b, edge_m)));
}

// Widens the span to the relief within the triangle.
void sample_within(Corner corners[3], vec3 arcs, int steps, inout vec2 span_m) {
    mat3 offsets = mat3(corners[0].offset, corners[1].offset, corners[2].offset);
    vec3 heights_m = vec3(corners[0].height_m, corners[1].height_m, corners[2].height_m);
    ivec2 at = ivec2(1);
    while (at.y < steps - 1) {
        vec3 weights = vec3(steps - at.x - at.y, at) / float(steps);
        float off_m = ground_toward(offsets * weights).height_m - dot(heights_m, weights)
            + 0.5 * u_ellipsoid.x * dot(weights * weights.yzx, arcs * arcs);
        span_m = vec2(min(span_m.x, off_m), max(span_m.y, off_m));
        at = at.x + at.y < steps - 1 ? at + ivec2(1, 0) : ivec2(1, at.y + 1);
    }
}

bool are_fine(Corner corners[3], vec2 span_m, float arc) {
    float edge_m = span_m.y - span_m.x + ROUNDNESS * bulge_m(arc);
    return is_fine(corners[0], edge_m) && is_fine(corners[1], edge_m) && is_fine(corners[2], edge_m);
}

// A bit for each part with ground in view near the triangle.
int parts_showing(Corner corners[3], int longest) {
    // The middle of the longest side is about equally far from all three corners.
    Place middle = place_toward(0.5 * (corners[longest].offset + corners[(longest + 1) % 3].offset));
    float radius_rad = 0.0;
    for (int i = 0; i < 3; i++) {
        radius_rad = max(radius_rad, 1.05 * distance(corners[i].normal_change, middle.normal_change));
    }
    int parts = 0;
    for (int slot = 0; slot < PARTS; slot++) {
        if (shows_in(slot, middle, radius_rad)) parts |= 1 << slot;
    }
    return parts;
}

bool precedes(ivec3 a, ivec3 b) {
    return a.x != b.x ? a.x < b.x : a.y != b.y ? a.y < b.y : a.z < b.z;
}

void main() {
    ivec4 points[3] = ivec4[](a_first, a_second, a_third);
    Corner corners[3];
    for (int i = 0; i < u_sides; i++) corners[i] = corner_at(points[i].xyz);
    vec3 sides, arcs;
    for (int i = 0; i < 3; i++) {
        sides[i] = length(vec3(points[(i + 1) % 3].xyz - points[i].xyz));
        arcs[i] = distance(corners[(i + 1) % 3].normal_change, corners[i].normal_change);
    }
    int longest = sides.x > max(sides.y, sides.z) ? 0 : sides.y > sides.z ? 1 : 2;
    int parts = parts_showing(corners, longest);

    vec2 span_m = vec2(0.0);
    float cells = 0.0;
    int coarse = 0;
    for (int i = 0; i < u_sides && parts != 0; i++) {
        int next = i == 2 ? 0 : i + 1;
        bool in_order = precedes(points[i].xyz, points[next].xyz);
        bool own = is_coarse(corners[in_order ? i : next], corners[in_order ? next : i], span_m, cells);
        if (own && points[i].w == 0) coarse |= 1 << i;
    }

    // The relief within can only make the prism taller, so the sides often settle the matter.
    bool is_bounded = parts != 0 && cells <= MAX_CELLS;
    bool in_doubt = (coarse == 0 && are_fine(corners, span_m, arcs[longest])) || is_hidden(corners, span_m);
    sample_within(corners, arcs, is_bounded && in_doubt ? steps_for(cells) : 0, span_m);

    if (is_bounded && is_hidden(corners, span_m)) parts = 0;
    bool is_final = is_bounded && coarse == 0
        && (cells <= MIN_CELLS || are_fine(corners, span_m, arcs[longest]));
    v_verdict = Verdict(a_first.xyz, a_second.xyz, a_third.xyz, ivec3(parts, is_final ? -1 : longest, coarse));
}
