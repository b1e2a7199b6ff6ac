// The sky, as a dome whose rings are rows of the view's table. From space it is a thin band
// round the planet, and the black beyond costs nothing.

#include "atmosphere/atmosphere.glsl"
#include "atmosphere/tone.glsl"

uniform mat4 u_to_clip;   // from a frame with z up and the sun over x, to the far end of depth
uniform vec3 u_nadir;     // the angles of the dome's skirt and of the horizon, and the sky's span
uniform int u_rings;
uniform vec2 u_azimuths;  // the first, and the span

out vec3 v_colour;

void main() {
    int ring = gl_VertexID / (DOME_CELLS + 1);
    float turn = float(gl_VertexID - ring * (DOME_CELLS + 1)) / float(DOME_CELLS);
    float azimuth = u_azimuths.x + u_azimuths.y * turn;
    float share = float(max(ring - 1, 0)) / float(u_rings - 1);
    float nadir = ring == 0 ? u_nadir.x : u_nadir.y + u_nadir.z * share * share;
    gl_Position = u_to_clip * vec4(sin(nadir) * vec2(cos(azimuth), sin(azimuth)), -cos(nadir), 0.0);
    vec2 at = sky_view_coordinates(cos(azimuth), share, SKY_VIEW_SIDE);
    v_colour = to_screen(exposed(textureLod(u_sky_view_lut, at, 0.0).rgb));
}
