// Sorts a pass's triangles: open ones go round again, and final ones to the parts that draw them.

layout(triangles) in;
layout(points, max_vertices = 9) out;

uniform int u_pass;

in ivec4 e_point[];
in ivec3 e_fate[];
layout(stream = 0) out ivec4 g_first;
layout(stream = 0) out ivec4 g_second;
layout(stream = 0) out ivec4 g_third;
layout(stream = 1) out ivec4 g_final_0;
layout(stream = 2) out ivec4 g_final_1;
layout(stream = 3) out ivec4 g_final_2;

// A piece of a fine side stays fine, since the neighbour may have kept that side whole.
ivec4 open_corner(ivec4 point, ivec4 next) {
    return ivec4(point.xyz, int((point.w & next.w & ~e_fate[0].z) != 0));
}

void main() {
    ivec3 fate = e_fate[0];
    int filled_side = e_point[0].w & e_point[1].w & e_point[2].w;
    if (fate.y >= 0 && filled_side == 0) {
        g_first = open_corner(e_point[0], e_point[1]);
        g_second = open_corner(e_point[1], e_point[2]);
        g_third = open_corner(e_point[2], e_point[0]);
        EmitStreamVertex(0);
    } else if ((filled_side & fate.z) == 0) {  // A coarse side needs no filler.
        ivec3 anchor = (e_point[0].xyz >> (CUBE_BITS - 6)) & 255;
        int tag = anchor.x | anchor.y << 8 | anchor.z << 16 | u_pass << 24;
        for (int i = 0; i < 3; i++) {
            ivec4 corner = ivec4(e_point[i].xyz, tag);
            if ((fate.x & 1) != 0) { g_final_0 = corner; EmitStreamVertex(1); }
            if ((fate.x & 2) != 0) { g_final_1 = corner; EmitStreamVertex(2); }
            if ((fate.x & 4) != 0) { g_final_2 = corner; EmitStreamVertex(3); }
        }
    }
}
