"""The clipmaps of every channel in all three partitions, kept in step with a view."""

import math
from collections.abc import Iterable, Sequence
from functools import cache, partial
from itertools import product

from ekm_viewer.catalog.style import Style
from ekm_viewer.clipmap.clipmap import Clipmap, Priority
from ekm_viewer.clipmap.drape import Drape
from ekm_viewer.clipmap.levels import Centre, horizon_rad, whole_planet_level
from ekm_viewer.clipmap.mesh import MeshClipmap
from ekm_viewer.clipmap.occlusion import Skyline
from ekm_viewer.clipmap.plan import MeshPlan, Planner
from ekm_viewer.clipmap.state import FrameState
from ekm_viewer.clipmap.texture import MAX_LEVELS_BEYOND_MESH, OVERLAP_TEXELS, texture_needs
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.meshers.mesher import Mesher
from ekm_viewer.render.mesh import Part
from ekm_viewer.render.quality import Quality
from ekm_viewer.render.renderer import Renderer
from ekm_viewer.scene.budget import TEXTURE_BYTES
from ekm_viewer.scene.resident import Resident
from ekm_viewer.scene.scheduler import TileScheduler
from ekm_viewer.scene.selection import Selection, partition_depths
from ekm_viewer.streaming.channels import CHANNELS, HEIGHTS, Channel, TileKey
from ekm_viewer.streaming.producer import TileProducer

_MESH_LAG_LEVELS = 3
_KEEP_RAD = math.radians(3)
"""A partition keeps its textures until it is this far beyond the horizon."""
_NEAR_BORDER_RAD = math.radians(6)


class Clipmaps:
    def __init__(self, producer: TileProducer, renderer: Renderer, quality: Quality) -> None:
        self._occludes = quality.occludes
        self._meshes = {
            partition: MeshClipmap(partition, quality.height_window) for partition in Partition
        }
        self.residents: dict[tuple[Channel, Partition], Resident] = {}
        for (partition, mesh), channel in product(self._meshes.items(), CHANNELS):
            make = partial(renderer.clipmap_texture, channel.format(producer.compress))
            if channel is HEIGHTS:
                side = quality.height_window
                resident = Resident(
                    channel, mesh.clipmap, make(side, 1.0), whole_planet_level(side), mesh
                )
            else:
                clipmap = Clipmap(partition, quality.texture_window, OVERLAP_TEXELS)
                resident = Resident(channel, clipmap, make(clipmap.size, quality.anisotropy), 0)
            self.residents[channel, partition] = resident
        self._last_resort = [
            TileKey(channel, partition, resident.first_level, *tile)
            for (channel, partition), resident in self.residents.items()
            for tile in resident.clipmap.planet_tiles(resident.first_level)
        ]
        """Kept in memory, so that the frame after any jump has a planet to show."""
        self.invalidate(producer, ())

    @property
    def texture_bytes(self) -> int:
        return sum(resident.texture.nbytes for resident in self.residents.values())

    @property
    def revision(self) -> int:
        return sum(resident.revision for resident in self.residents.values())

    def keys(self) -> list[TileKey]:
        return [key for resident in self.residents.values() for key, _ in resident.keys()]  # noqa: SIM118

    def invalidate(self, producer: TileProducer, stale: Iterable[TileKey]) -> None:
        """For other layers. Their stale tiles go on showing until new ones have come."""
        stale = set(stale)
        touched = {key[:2] for key in stale}
        depths = {partition: partition_depths(producer.stack, partition) for partition in Partition}
        for (channel, partition), resident in self.residents.items():
            resident.deepest_level = depths[partition][channel]
            if not channel.is_needed(Style(), producer.stack):
                resident.release()
            if (texel_format := channel.format(producer.compress)) is not resident.texture.format:
                resident.shrink()
                resident.texture.convert(texel_format)
            if (channel, partition) in touched:
                resident.invalidate(stale)

    def horizon_rad(self, view: View, style: Style) -> float:
        """How far round the planet any ground can show."""
        low_m, high_m = self._range_m(style)
        angle = horizon_rad(view.ellipsoid.b_m + low_m, view.camera.alt_m - low_m, high_m - low_m)
        return (1.01 + 3 * view.ellipsoid.flattening) * angle  # The ellipsoid is no sphere.

    def follow(self, state: FrameState, selection: Selection) -> None:
        """Move all windows, and release those that are far out of sight."""
        centres = {centre.partition: centre for centre in selection.centres}
        lat_rad = math.radians(state.lod_view.camera.lat_deg)
        for (channel, partition), resident in self.residents.items():
            is_needed = channel in selection.finest
            if partition.outside_rad(lat_rad) > selection.horizon_rad + _KEEP_RAD:
                resident.release()
            elif is_needed and (centre := centres.get(partition)):
                # The next finer level loads early, so that it is there when the viewer descends.
                deepest = selection.deepest[channel]
                level = min(selection.finest[channel] + (not state.is_still), deepest)
                resident.follow(
                    centre.turns, *(_limited(k, resident, centre) for k in (level, deepest))
                )
            else:
                resident.pause()
        if sum(resident.coming_bytes for resident in self.residents.values()) > TEXTURE_BYTES:
            for resident in self.residents.values():
                resident.shrink()

    def upload_heights(
        self, state: FrameState, selection: Selection, scheduler: TileScheduler
    ) -> None:
        for centre in selection.centres:
            needs = self._meshes[centre.partition].needs(
                state, centre, self._mesh_levels(centre, selection)
            )
            scheduler.add(self.residents[HEIGHTS, centre.partition], needs)
        scheduler.upload(Priority.REPLACE, share=0.7)  # Heights alone would show as grey ground.
        scheduler.keep([key for key in self._last_resort if key.channel in selection.finest])

    def drawable(
        self, state: FrameState, selection: Selection, centre: Centre | None = None
    ) -> range:
        """The levels of a partition's mesh that can be drawn now; by default, of the viewer's."""
        centre = centre or selection.centres[0]
        return self._meshes[centre.partition].drawable(
            state, centre, self._mesh_levels(centre, selection)
        )

    def cull(self, state: FrameState, selection: Selection, mesher: Mesher) -> list[MeshPlan]:
        drawn = [
            (c, self._meshes[c.partition], self.drawable(state, selection, c))
            for c in selection.centres
        ]

        @cache
        def skyline(screen_error_px: float) -> Skyline | None:
            if not (self._occludes and selection.is_over_ground):
                return None
            floors = [mesh.floors(centre, levels) for centre, mesh, levels in drawn]
            return Skyline.of(state, floors, selection.range_m, screen_error_px)

        range_m = self._range_m(state.style)
        planner = partial(
            Planner, state=state, finest=selection.mesh_level, range_m=range_m, skyline=skyline
        )
        return [
            plan
            for centre, mesh, levels in drawn
            if (blocks := mesh.blocks(state, centre, levels))
            and (plan := mesher.select_blocks(planner(centre=centre, levels=levels, blocks=blocks)))
        ]

    def upload_textures(
        self, plans: Sequence[MeshPlan], selection: Selection, scheduler: TileScheduler
    ) -> None:
        """Those that the planned blocks show, and then all that can wait."""
        if plans and plans[0].levels[-1] < selection.finest[HEIGHTS] - _MESH_LAG_LEVELS:
            scheduler.put_heights_first()
        for plan in plans:
            residents = [self.residents[one, plan.centre.partition] for one in selection.textures]
            needs = texture_needs([resident.clipmap for resident in residents], plan)
            for resident, own in zip(residents, needs, strict=True):
                scheduler.add(resident, own)
        scheduler.upload(Priority.LATER)
        for resident in self.residents.values():
            if resident.clipmap.levels:
                scheduler.prefetch(resident)

    def part(
        self,
        plan: MeshPlan,
        selection: Selection,
        scheduler: TileScheduler,
        drapes: Iterable[Drape],
    ) -> Part:
        def finest_ready(channel: Channel) -> int:
            resident = self.residents[channel, plan.centre.partition]
            unready = [need.level - 1 for need, owner in scheduler.lacking if owner is resident]
            level = min(selection.finest[channel], resident.clipmap.levels.stop - 1, *unready)
            if plan.centre.outside_rad > -_NEAR_BORDER_RAD:
                level = min(level, plan.levels[-1] + MAX_LEVELS_BEYOND_MESH)
            return level

        textures = {
            one: self.residents[one, plan.centre.partition].texture for one in selection.finest
        }
        finest = {channel: finest_ready(channel) for channel in selection.textures}
        return Part(
            plan, textures, finest, [drape.pieces(plan, selection.mesh_level) for drape in drapes]
        )

    def release(self) -> None:
        for resident in self.residents.values():
            resident.release()

    def _mesh_levels(self, centre: Centre, selection: Selection) -> range:
        finest = _limited(
            selection.finest[HEIGHTS], self.residents[HEIGHTS, centre.partition], centre
        )
        return range(min(selection.coarsest, finest), finest + 1)

    def _range_m(self, style: Style) -> tuple[float, float]:
        """Heights that no ground exceeds, as drawn."""
        lows_m, highs_m = zip(*(mesh.range_m for mesh in self._meshes.values()), strict=True)
        return min(lows_m) * style.exaggeration, max(highs_m) * style.exaggeration


def _limited(level: int, resident: Resident, centre: Centre) -> int:
    level = centre.limit(min(level, resident.deepest_level), resident.clipmap.size)
    return max(level, resident.first_level)
