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

// The morphed stride, in sixteenths of its log2, that holds at a vertex of a square. Along an edge
// it is the sparser neighbour's, so no crack opens. Those of the west, east, south and north edge
// are packed from the lowest bit up.
int stride_at(ivec2 cell, int cells, int edge_strides, int own) {
    int edge = cell.x == 0 ? 0 : cell.x == cells ? 7 : cell.y == 0 ? 14 : cell.y == cells ? 21 : -1;
    return edge < 0 ? own : edge_strides >> edge & 127;
}

// The vertex of a sparser grid onto which one falls back.
ivec2 kept(ivec2 cell, int cells, int morphed_stride) {
    ivec2 sparse = cell & (-1 << (morphed_stride >> 4));
    return ivec2(cell.x == cells ? cells : sparse.x, cell.y == cells ? cells : sparse.y);
}
