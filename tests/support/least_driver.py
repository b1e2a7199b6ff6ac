"""The command, on a driver that keeps to the least that OpenGL 3.3 promises.

Run as a script. Mesa's overrides take away the version and the extensions, and this takes away
large textures. Each shader is copied to the folder `shaders`. While a file `minimised` is there,
the window has no size, as on Windows.
"""

import itertools
import re
import sys
from pathlib import Path

import moderngl

LARGEST = 1024
_STAGES = {"vertex_shader": "vert", "fragment_shader": "frag"}
# Those that OpenGL 3.3 took in. Mesa needs them to offer it.
_CORE = """
blend_func_extended copy_buffer depth_buffer_float depth_clamp depth_texture draw_buffers
draw_buffers2 draw_elements_base_vertex draw_instanced explicit_attrib_location
fragment_coord_conventions fragment_shader framebuffer_object framebuffer_sRGB half_float_vertex
instanced_arrays map_buffer_range occlusion_query2 packed_float provoking_vertex
seamless_cube_map shader_bit_encoding shader_texture_lod sync texture_array texture_buffer_object
texture_compression_rgtc texture_float texture_integer texture_multisample texture_non_power_of_two
texture_rectangle texture_rg texture_rgb10_a2ui texture_shared_exponent texture_snorm texture_sRGB
texture_swizzle timer_query transform_feedback uniform_buffer_object vertex_array_bgra
vertex_shader vertex_type_2_10_10_10_rev conditional_render blend_equation_separate
separate_stencil primitive_restart
"""


def environment(extensions):
    beyond = [name for name in extensions if re.sub("^GL_[A-Z]+_", "", name) not in _CORE.split()]
    return {
        "MESA_GL_VERSION_OVERRIDE": "3.3",
        "MESA_GLSL_VERSION_OVERRIDE": "330",
        "MESA_EXTENSION_MAX_YEAR": "2010",
        "MESA_EXTENSION_OVERRIDE": " ".join(f"-{name}" for name in beyond),
    }


def _limited(make):
    def checked(self, size, *arguments, **options):
        assert max(size) <= LARGEST, f"{make.__name__} of {size}"
        return make(self, size, *arguments, **options)

    return checked


def _copying(make, numbers):
    def copied(self, **arguments):
        Path("shaders").mkdir(exist_ok=True)
        number = next(numbers)
        for stage, ending in _STAGES.items():
            if arguments.get(stage):
                Path(f"shaders/{number}.{ending}").write_text(arguments[stage])
        return make(self, **arguments)

    return copied


def main():
    from ekm_viewer.cli.main import main as command
    from ekm_viewer.render.gl.context import Graphics

    for name in ("texture", "texture_array", "renderbuffer", "depth_renderbuffer"):
        setattr(moderngl.Context, name, _limited(getattr(moderngl.Context, name)))
    moderngl.Context.program = _copying(moderngl.Context.program, itertools.count())
    opening, closing = Graphics.__init__, Graphics.close

    def opened(self, gl):
        opening(self, gl)
        assert gl.version_code == 330
        assert (self.has_bc1, self.has_clip_control) == (False, False)
        self.max_texture_size = self.max_picture_size = LARGEST

    def closed(self):
        with self.current():
            assert self.gl.error == "GL_NO_ERROR"
        closing(self)

    Graphics.__init__, Graphics.close = opened, closed
    if sys.argv[1] == "view":
        import glfw

        for name in ("get_framebuffer_size", "get_window_size"):
            size = getattr(glfw, name)
            setattr(
                glfw, name, lambda w, size=size: (0, 0) if Path("minimised").exists() else size(w)
            )
    command()


if __name__ == "__main__":
    main()
