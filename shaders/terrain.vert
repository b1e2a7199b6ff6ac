// One vertex of one block. There are no attributes: gl_VertexID says which vertex, and
// gl_InstanceID which block.

#include "mesh.glsl"

uniform isampler2D u_blocks;  // column and row of the first sample, level, four edge ranks
uniform ivec2 u_batch;        // the first block of this draw, and log2 of its stride
uniform mat3 u_to_ecef;

invariant gl_Position;
out vec3 v_grid;  // turns from the centre along phi and theta, and cos theta

#ifdef LIT
#include "daylight.glsl"
out vec4 v_sun;       // in the vertex's own east/north/up frame, and the sky's light side-on to it
out vec4 v_sunlight;  // and the sky's gain for facing the sun
out vec3 v_haze;
#endif

#ifdef ELEVATION
flat out ivec3 v_block;
out vec3 v_cell;  // column and row within the block, and the share of the coarser level
out vec3 v_normal_ecef;
#endif

#ifdef POSITIONS
out vec3 v_from_eye;
out vec4 v_sample;  // column and row within the block, height, and cells beyond the border
#endif

#ifdef LEVEL_COLOURS
out float v_level;
#endif

// Along an edge, vertices fall back onto those of the sparser neighbour, so no crack opens.
ivec2 stitched(ivec2 cell, int edge_ranks) {
    ivec4 masks = ivec4(-1) << ((ivec4(edge_ranks) >> ivec4(0, 3, 6, 9)) & 7);
    return cell & ivec2(
        cell.y == 0 ? masks.z : cell.y == BLOCK ? masks.w : -1,
        cell.x == 0 ? masks.x : cell.x == BLOCK ? masks.y : -1);
}

void main() {
    int slot = u_batch.x + gl_InstanceID;
    ivec4 block = texelFetch(u_blocks, ivec2(slot & (BLOCKS_PER_ROW - 1), slot / BLOCKS_PER_ROW), 0);
    int level = block.z;
    int side = (BLOCK >> u_batch.y) + 1;
    int row = int((float(gl_VertexID) + 0.5) / float(side));
    ivec2 cell = stitched(ivec2(gl_VertexID - row * side, row) << u_batch.y, block.w);
    Vertex vertex = vertex_at(block.xy + cell, level);
    gl_ClipDistance[0] = 1.0 - vertex.skirt;
#ifdef WIREFRAME
    vertex.from_eye *= 0.997;  // toward the eye, so that lines win the depth test against faces
#endif
    gl_Position = u_to_clip * vec4(vertex.from_eye, 1.0);

    // The block's corner wraps round the grid, and its vertices follow it.
    int shift = UNIT_LEVEL - level;
    vec2 from_centre = vec2((block.xy << shift) - u_centre) + vec2(cell) * float(1 << shift);
    v_grid = vec3(from_centre * UNIT_TURNS, vertex.place.cos_theta);
    vec3 up = vertex.place.normal_change + vec3(0.0, 0.0, 1.0);

#ifdef LIT
    v_sun.xyz = u_sun * mat3(vertex.place.east, cross(up, vertex.place.east), up);
    Daylight light = daylight_at(vertex.from_eye, up, vertex.height_m, u_ellipsoid.x, u_exaggeration);
    v_sun.w = light.sky * (1.0 - 0.5 * v_sun.z);
    v_sunlight = vec4(light.sun, 0.5 * light.sky);
    v_haze = light.haze;
#endif
#ifdef ELEVATION
    v_block = block.xyz;
    v_cell = vec3(cell, vertex.blend);
    v_normal_ecef = u_to_ecef * up;
#endif
#ifdef POSITIONS
    v_from_eye = u_to_ecef * vertex.from_eye;
    v_sample = vec4(cell, vertex.height_m, vertex.beyond);
#endif
#ifdef LEVEL_COLOURS
    v_level = float(level) - vertex.blend;
#endif
}
