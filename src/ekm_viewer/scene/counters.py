"""What a frame tells the profiler."""

from ekm_viewer.profiler.trace import Trace
from ekm_viewer.render.mesh import Terrain
from ekm_viewer.scene.clipmaps import Clipmaps
from ekm_viewer.scene.scheduler import TileScheduler

_CULLS = ("blocks", "blocks in frustum", "blocks above horizon")


def count_frame(
    trace: Trace, terrain: Terrain, scheduler: TileScheduler, clipmaps: Clipmaps
) -> None:
    """Blocks are those of the partitions that show."""
    meshes = [part.mesh for part in terrain.parts]
    trace.count("triangles", terrain.triangles)
    for stage, name in enumerate(_CULLS):
        trace.count(name, sum(mesh.counts[stage] for mesh in meshes))
    trace.count("blocks drawn", sum(len(mesh.log2_strides) for mesh in meshes))
    trace.count("bytes uploaded", scheduler.uploaded_bytes)
    trace.count("cache hits", scheduler.hits)
    trace.count("cache misses", scheduler.misses)
    trace.count("texture bytes", clipmaps.texture_bytes)
