// A share of the same pixel of another picture.

uniform sampler2D u_picture;
uniform float u_weight;

out vec4 f_colour;

void main() {
    f_colour = u_weight * texelFetch(u_picture, ivec2(gl_FragCoord.xy), 0);
}
