// Instanced grids have no attributes: gl_VertexID says which vertex, and gl_InstanceID which row
// of a table.

uniform isampler2D u_instances;
uniform ivec2 u_batch;  // the first instance of this draw, and the number of its shape

// An instance has `count` records.
ivec4 instance_record(int record, int count) {
    int slot = (u_batch.x + gl_InstanceID) * count + record;
    return texelFetch(u_instances, ivec2(slot & (RECORDS_PER_ROW - 1), slot / RECORDS_PER_ROW), 0);
}

// The vertex's column and row in a grid with that many cells along a side.
ivec2 grid_vertex(int cells) {
    int row = int((float(gl_VertexID) + 0.5) / float(cells + 1));
    return ivec2(gl_VertexID - row * (cells + 1), row);
}

// Along an edge of a square, vertices fall back onto those of the sparser neighbour, so no crack
// opens. The log2 strides are log2 of the stride along the west, east, south and north edge.
ivec2 stitched(ivec2 cell, int cells, int edge_log2_strides) {
    ivec4 masks = ivec4(-1) << ((ivec4(edge_log2_strides) >> ivec4(0, 3, 6, 9)) & 7);
    return cell & ivec2(
        cell.y == 0 ? masks.z : cell.y == cells ? masks.w : -1,
        cell.x == 0 ? masks.x : cell.x == cells ? masks.y : -1);
}
