"""The height, imagery and relief clipmaps of all three partitions, kept in step with a view."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ekm_viewer.clipmap.drape import NO_PIECES, Drape
from ekm_viewer.clipmap.levels import Centre, horizon_rad, whole_planet_level
from ekm_viewer.clipmap.mesh import MeshClipmap
from ekm_viewer.clipmap.occlusion import Skyline
from ekm_viewer.clipmap.plan import MeshPlan, Planner
from ekm_viewer.clipmap.stack import Priority, Stack
from ekm_viewer.clipmap.texture import MAX_LEVELS_BEYOND_MESH, OVERLAP_TEXELS, texture_needs
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.meshers.mesher import Mesher
from ekm_viewer.render.gl.clipmap_texture import Format
from ekm_viewer.render.mesh import Part
from ekm_viewer.render.quality import Quality
from ekm_viewer.render.renderer import Renderer
from ekm_viewer.scene.budget import TEXTURE_BYTES
from ekm_viewer.scene.resident import Resident
from ekm_viewer.scene.scheduler import TileScheduler
from ekm_viewer.scene.selection import Wanted, partition_depths
from ekm_viewer.streaming.tiles import Kind, TileKey

_KINDS = tuple(Kind)
_MESH_LAG_LEVELS = 3
_KEEP_RAD = math.radians(3)
"""A partition keeps its textures until it is this far beyond the horizon."""
_NEAR_BORDER_RAD = math.radians(6)


class Clipmaps:
    def __init__(self, world: LayerStack, renderer: Renderer, quality: Quality) -> None:
        self._occludes = quality.occludes
        self._exaggeration = 1.0
        self._meshes: dict[Partition, MeshClipmap] = {}
        self.residents: dict[tuple[Kind, Partition], Resident] = {}
        colours = Format.BC1 if quality.compress else Format.RGBA
        for partition in Partition:
            depths = partition_depths(world, partition)
            mesh = MeshClipmap(partition, quality.height_window, world.ellipsoid)
            self._meshes[partition] = mesh
            self.residents[Kind.HEIGHTS, partition] = Resident(
                Kind.HEIGHTS,
                mesh.stack,
                renderer.layer_array(Format.HEIGHT),
                whole_planet_level(quality.height_window),
                depths[Kind.HEIGHTS],
                mesh,
            )
            for kind, texel_format in ((Kind.IMAGERY, colours), (Kind.NORMALS, Format.NORMAL)):
                stack = Stack(partition, quality.texture_window, OVERLAP_TEXELS)
                layers = renderer.layer_array(texel_format)
                self.residents[kind, partition] = Resident(kind, stack, layers, 0, depths[kind])

        self._last_resort = [
            TileKey(kind, partition, resident.first_level, *tile)
            for (kind, partition), resident in self.residents.items()
            for tile in resident.stack.planet_tiles(resident.first_level)
        ]
        """Kept in memory, so that the frame after any jump has a planet to show."""

    @property
    def texture_bytes(self) -> int:
        return sum(resident.layers.nbytes for resident in self.residents.values())

    def exaggerate(self, factor: float) -> None:
        self._exaggeration = factor
        for mesh in self._meshes.values():
            mesh.exaggerate(factor)

    def horizon_rad(self, view: View) -> float:
        """How far round the planet any ground can show."""
        low_m, high_m = self._range_m
        angle = horizon_rad(view.ellipsoid.b_m + low_m, view.camera.alt_m - low_m, high_m - low_m)
        return (1.01 + 3 * view.ellipsoid.flattening) * angle  # The ellipsoid is no sphere.

    def update_heights(self, view: View, wanted: Wanted, scheduler: TileScheduler) -> None:
        """Move all windows, and upload the heights that the mesh is waiting for."""
        self._follow(view, wanted, scheduler.looks_ahead)
        for centre in wanted.centres:
            levels = self._mesh_levels(centre, wanted)
            needs = self._meshes[centre.partition].needs(view, centre, wanted.rings, levels)
            scheduler.add(self.residents[Kind.HEIGHTS, centre.partition], needs)
        scheduler.serve(Priority.NOW, share=0.7)  # Heights alone would show as grey ground.
        scheduler.keep([key for key in self._last_resort if key[0] in wanted.finest])
        for resident in self.residents.values():
            scheduler.refine(resident)

    def drawable(self, view: View, centre: Centre, wanted: Wanted) -> range:
        """The levels of a partition's mesh that can be drawn now."""
        levels = self._mesh_levels(centre, wanted)
        return self._meshes[centre.partition].drawable(view, centre, wanted.rings, levels)

    def update_textures(
        self, view: View, wanted: Wanted, meshes: Sequence[MeshPlan], scheduler: TileScheduler
    ) -> None:
        """Upload the imagery and relief that the planned blocks show."""
        if meshes and meshes[0].levels[-1] < wanted.finest[Kind.HEIGHTS] - _MESH_LAG_LEVELS:
            scheduler.put_heights_first()
        for mesh in meshes:
            for kind in (Kind.IMAGERY, Kind.NORMALS):
                resident = self.residents[kind, mesh.centre.partition]
                scheduler.add(resident, texture_needs(resident.stack, mesh, view))
        scheduler.serve(Priority.LATER)
        for resident in self.residents.values():
            if resident.stack.levels:
                scheduler.prefetch(resident)

    def release(self) -> None:
        for resident in self.residents.values():
            resident.release()

    def _follow(self, view: View, wanted: Wanted, looks_ahead: bool) -> None:
        centres = {centre.partition: centre for centre in wanted.centres}
        lat_rad = math.radians(view.camera.lat_deg)
        for (kind, partition), resident in self.residents.items():
            if partition.outside_rad(lat_rad) > wanted.horizon_rad + _KEEP_RAD:
                resident.release()
            elif partition in centres and kind in wanted.finest:
                # The next finer level loads early, so that it is there when the viewer descends.
                level = min(wanted.finest[kind] + looks_ahead, wanted.deepest[kind])
                centre = centres[partition]
                finest, nearby = (
                    _limited(k, resident, centre) for k in (level, wanted.deepest[kind])
                )
                resident.follow(centre.turns, finest, nearby)
            else:
                resident.pause()
        if sum(resident.coming_bytes for resident in self.residents.values()) > TEXTURE_BYTES:
            for resident in self.residents.values():
                resident.shrink()

    def _mesh_levels(self, centre: Centre, wanted: Wanted) -> range:
        resident = self.residents[Kind.HEIGHTS, centre.partition]
        finest = _limited(wanted.finest[Kind.HEIGHTS], resident, centre)
        return range(min(wanted.coarsest, finest), finest + 1)

    def plan(self, view: View, wanted: Wanted, mesher: Mesher) -> list[MeshPlan]:
        drawn = [
            (c, self._meshes[c.partition], self.drawable(view, c, wanted)) for c in wanted.centres
        ]

        @cache
        def skyline(screen_error_px: float) -> Skyline | None:
            if not self._occludes or (height_m := wanted.eye_above_ground_m) is None:
                return None
            floors = [mesh.floors(centre, levels) for centre, mesh, levels in drawn]
            return Skyline.of(
                view, wanted.rings, floors, self._exaggeration, height_m, screen_error_px
            )

        detail = wanted.mesh_level, self._range_m, self._exaggeration
        planner = Planner(view, wanted.rings, *detail, skyline)
        return [
            plan
            for centre, mesh, levels in drawn
            if (blocks := mesh.blocks(centre, wanted.rings, levels))
            and (plan := mesher.select_blocks(planner, blocks, centre, levels))
        ]

    def part(
        self, mesh: MeshPlan, wanted: Wanted, scheduler: TileScheduler, drapes: Sequence[Drape]
    ) -> Part:
        def finest_ready(resident: Resident) -> int:
            unready = [need.level - 1 for need, owner in scheduler.lacking if owner is resident]
            level = min(
                wanted.finest.get(resident.kind, -1), resident.stack.levels.stop - 1, *unready
            )
            if mesh.centre.outside_rad > -_NEAR_BORDER_RAD:
                level = min(level, mesh.levels[-1] + MAX_LEVELS_BEYOND_MESH)
            return level

        heights, imagery, relief = (self.residents[kind, mesh.centre.partition] for kind in _KINDS)
        finest = finest_ready(imagery), finest_ready(relief)
        found = [drape.pieces(mesh, wanted.mesh_level) for drape in drapes if drape.has_lines]
        lines = np.concatenate(found) if found else NO_PIECES
        return Part(mesh, heights.layers, imagery.layers, relief.layers, finest, lines)

    @property
    def _range_m(self) -> tuple[float, float]:
        meshes = self._meshes.values()
        return min(mesh.lowest_m for mesh in meshes), max(mesh.highest_m for mesh in meshes)


def _limited(level: int, resident: Resident, centre: Centre) -> int:
    level = centre.limit(min(level, resident.deepest_level), resident.stack.size)
    return max(level, resident.first_level)
