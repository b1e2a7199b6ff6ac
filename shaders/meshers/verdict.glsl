// Side i of a triangle runs from corner i to the next.

struct Verdict {
    ivec3 first, second, third;
    // A bit for each part that draws it, and none if it is dropped. Its longest side, or -1 if it
    // is final. A bit for each side that is coarse, which its neighbour halves too.
    ivec3 fate;
};
