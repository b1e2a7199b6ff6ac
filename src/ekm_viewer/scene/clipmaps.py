"""The height, imagery and relief clipmaps of all three partitions, kept in step with a view."""

import math
from dataclasses import dataclass

from ekm_viewer.clipmap.levels import Centre, Rings, horizon_rad
from ekm_viewer.clipmap.mesh import MeshClipmap, MeshPlan
from ekm_viewer.clipmap.stack import Stack, Urgency
from ekm_viewer.clipmap.texture import (
    MOST_LEVELS_BEYOND_MESH,
    OVERLAP_TEXELS,
    finest_texture_level,
    texture_needs,
)
from ekm_viewer.clipmap.view import View
from ekm_viewer.clipmap.window import Copy
from ekm_viewer.geodesy.grid import level_of
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import angle_between
from ekm_viewer.render.layers import Format
from ekm_viewer.render.quality import Quality
from ekm_viewer.render.renderer import Renderer
from ekm_viewer.render.terrain import Part
from ekm_viewer.scene.focus import NORMAL_TANGENT, Focus
from ekm_viewer.scene.resident import Resident
from ekm_viewer.scene.supply import Supply
from ekm_viewer.sources.mosaic import COLOUR_OVERSAMPLING
from ekm_viewer.sources.world import World
from ekm_viewer.streaming.ground import Ground
from ekm_viewer.streaming.tiles import Kind, Tile

_SHORTEST_STAY_S = 0.1
"""A level that the viewer would cross from centre to edge in less time is not asked for."""


@dataclass(frozen=True)
class Wanted:
    """The levels of one frame."""

    rings: Rings
    centres: list[Centre]
    """For each partition within the horizon, the nearest first."""
    coarsest: int
    """Of the mesh."""
    mesh_level: float
    """The fractional level that the distance to the ground calls for."""
    finest: dict[Kind, int]
    deepest: dict[Kind, int]
    """The finest that the data nearby has."""
    outrun: bool
    """Whether the speed has cost a level."""

    def mesh_levels(self, centre: Centre) -> range:
        finest = max(
            centre.limit(self.finest[Kind.HEIGHTS], self.rings.window), self.rings.base_level
        )
        return range(min(self.coarsest, finest), finest + 1)


class Clipmaps:
    def __init__(self, world: World, ground: Ground, renderer: Renderer, quality: Quality) -> None:
        self._world, self._ground, self._quality = world, ground, quality
        # Earth's range, widened by any data that exceeds it.
        self._lowest_m, self._highest_m = -120.0, 9000.0
        self._meshes: dict[Partition, MeshClipmap] = {}
        self.residents: dict[tuple[Kind, Partition], Resident] = {}
        base_level = Rings(quality.height_window, 0).base_level
        colours = Format.BC1 if quality.compress else Format.RGBA
        for partition in Partition:
            mesh = MeshClipmap(partition, quality.height_window, world.ellipsoid)

            def on_upload(level: int, copy: Copy, tile: Tile, mesh: MeshClipmap = mesh) -> None:
                assert tile.blocks is not None
                mesh.store(level, copy, tile.blocks)
                self._lowest_m = min(self._lowest_m, float(tile.blocks[..., 0].min()))
                self._highest_m = max(self._highest_m, float(tile.blocks[..., 1].max()))

            self._meshes[partition] = mesh
            self.residents[Kind.HEIGHTS, partition] = Resident(
                Kind.HEIGHTS, mesh.stack, renderer.layer_array(Format.HEIGHT), base_level, on_upload
            )
            for kind, texel_format in ((Kind.IMAGERY, colours), (Kind.RELIEF, Format.NORMAL)):
                stack = Stack(partition, quality.texture_window, OVERLAP_TEXELS)
                layers = renderer.layer_array(texel_format)
                self.residents[kind, partition] = Resident(kind, stack, layers)

    def want(self, view: View, rings: Rings, focus: Focus, speed_rad_s: float, lit: bool) -> Wanted:
        ellipsoid, window = view.ellipsoid, self._quality.texture_window
        deepest = {
            Kind.HEIGHTS: self._ground.finest_level(focus.normal, rings.window * 0.7),
            Kind.IMAGERY: self._world.imagery.finest_level(
                focus.normal, window / 2, COLOUR_OVERSAMPLING
            ),
        }
        if lit:
            deepest[Kind.RELIEF] = self._world.heights.finest_level(focus.normal, window / 2, 0)
        deepest[Kind.HEIGHTS] = max(
            deepest[Kind.HEIGHTS], deepest[Kind.IMAGERY] - MOST_LEVELS_BEYOND_MESH
        )

        range_rad = focus.range_m / ellipsoid.a_m
        mesh_level = rings.finest(range_rad * min(view.tangents[0] / NORMAL_TANGENT, 1))
        texture_level = finest_texture_level(range_rad, view.focal_px)
        full, finest = {}, {}
        for kind, limit in deepest.items():
            mesh = kind is Kind.HEIGHTS
            full[kind] = min(math.floor(mesh_level) if mesh else texture_level, limit)
            reach = rings.reach_cells if mesh else window / 2
            kept_up = level_of(max(speed_rad_s, 1e-15) * _SHORTEST_STAY_S / reach)
            finest[kind] = min(full[kind], max(math.floor(kept_up), rings.base_level))

        horizon = horizon_rad(
            ellipsoid.b_m + self._lowest_m,
            view.camera.alt_m - self._lowest_m,
            self._highest_m - self._lowest_m,
        )
        horizon *= 1.02  # The ellipsoid is no sphere.
        lat_rad = math.radians(view.camera.lat_deg)
        near = sorted((p.outside_rad(lat_rad), p) for p in Partition)
        centres = [Centre.of(p, focus.normal) for outside, p in near if outside < horizon]
        coarsest = rings.coarsest(horizon + float(angle_between(view.normal, focus.normal)))
        return Wanted(rings, centres, coarsest, mesh_level, finest, deepest, finest != full)

    def update_heights(self, wanted: Wanted, supply: Supply) -> None:
        """Move all windows, and upload the heights that the mesh is waiting for."""
        self._follow(wanted, supply.looks_ahead)
        for centre in wanted.centres:
            mesh = self._meshes[centre.partition]
            resident = self.residents[Kind.HEIGHTS, centre.partition]
            supply.add(resident, mesh.needs(centre, wanted.rings, wanted.mesh_levels(centre)))
        supply.serve(Urgency.NOW)

    def drawable(self, partition: Partition, wanted: Wanted) -> range:
        """The levels of a partition's mesh that can be drawn now."""
        for centre in wanted.centres:
            if centre.partition is partition:
                return self._meshes[partition].drawable(
                    centre, wanted.rings, wanted.mesh_levels(centre)
                )
        return range(0)

    def update_parts(self, view: View, wanted: Wanted, supply: Supply) -> list[Part]:
        """Plan the blocks, and upload the imagery and relief that they show."""
        meshes = [mesh for centre in wanted.centres if (mesh := self._plan(view, wanted, centre))]
        for mesh in meshes:
            for kind in wanted.finest.keys() - {Kind.HEIGHTS}:
                resident = self.residents[kind, mesh.centre.partition]
                supply.add(resident, texture_needs(resident.stack, mesh, view))
        supply.serve(Urgency.LATER)
        for resident in self.residents.values():
            supply.prefetch(resident)

        def finest_ready(kind: Kind, mesh: MeshPlan) -> int:
            resident = self.residents[kind, mesh.centre.partition]
            unready = (need.level for need, owner in supply.lacking if owner is resident)
            level = min(unready, default=resident.stack.levels.stop) - 1
            near_border = mesh.centre.outside_rad > -0.1
            return min(level, mesh.levels[-1] + MOST_LEVELS_BEYOND_MESH) if near_border else level

        return [
            Part(
                mesh,
                self.residents[Kind.HEIGHTS, mesh.centre.partition].layers,
                self.residents[Kind.IMAGERY, mesh.centre.partition].layers,
                self.residents[Kind.RELIEF, mesh.centre.partition].layers,
                (finest_ready(Kind.IMAGERY, mesh), finest_ready(Kind.RELIEF, mesh)),
            )
            for mesh in meshes
        ]

    def release(self) -> None:
        for resident in self.residents.values():
            resident.rest(0)

    def _follow(self, wanted: Wanted, looks_ahead: bool) -> None:
        centres = {centre.partition: centre for centre in wanted.centres}
        for (kind, partition), resident in self.residents.items():
            if (centre := centres.get(partition)) is None or kind not in wanted.finest:
                resident.rest(1 if kind is Kind.HEIGHTS else 0)
                continue
            finest, deepest = (
                max(centre.limit(levels[kind], resident.stack.size), resident.first_level)
                for levels in (wanted.finest, wanted.deepest)
            )
            # The next finer level loads early, so that it is there when the viewer descends.
            resident.follow(centre.turns, max(min(finest + looks_ahead, deepest), finest), deepest)

    def _plan(self, view: View, wanted: Wanted, centre: Centre) -> MeshPlan | None:
        mesh, levels = self._meshes[centre.partition], self.drawable(centre.partition, wanted)
        tolerance_px = self._quality.tolerance_px
        return mesh.plan(
            view, centre, wanted.rings, levels, wanted.mesh_level, tolerance_px, self._lowest_m
        )
