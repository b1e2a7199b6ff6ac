"""What a frame tells the profiler."""

from ekm_viewer.profiler.trace import Trace
from ekm_viewer.render.frame import Frame

_CULLS = ("blocks", "blocks in frustum", "blocks above horizon")


def count_frame(trace: Trace, frame: Frame, texture_bytes: int) -> None:
    """Blocks are those of the partitions that show."""
    meshes = [part.mesh for part in frame.parts]
    trace.count("triangles", frame.triangles)
    for stage, name in enumerate(_CULLS):
        trace.count(name, sum(mesh.counts[stage] for mesh in meshes))
    trace.count("blocks drawn", sum(len(mesh.log2_strides) for mesh in meshes))
    trace.count("bytes uploaded", frame.progress.uploaded_bytes)
    trace.count("cache hits", frame.progress.hits)
    trace.count("cache misses", frame.progress.misses)
    trace.count("texture bytes", texture_bytes)
