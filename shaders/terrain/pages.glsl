// The toroidal page tables of a clipmap: a layer for each level of each partition.
//
// An entry's x is the complement of the bits of its tile's column and row that the slot does not
// tell, so that zero is no tile's. Its y is the page's column, row and layer in the pool.

ivec2 page_entry(isampler2DArray table, ivec2 tile, int window) {
    return texelFetch(table, ivec3(tile & ((1 << WINDOW_BITS) - 1), window), 0).xy;
}

bool holds(ivec2 entry, ivec2 tile) {
    return entry.x == ~(tile.x >> WINDOW_BITS | tile.y >> WINDOW_BITS << 16);
}

ivec3 page_place(int page) {
    return ivec3(page & 15, page >> 4 & 15, page >> 8);
}
