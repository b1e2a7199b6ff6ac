"""Opening files that are dropped on layers which are open already."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Entry, Place
from ekm_viewer.catalog.paths import side_file_owner
from ekm_viewer.collection.arguments import dropped
from ekm_viewer.collection.joining import has_raster, remainder
from ekm_viewer.layers.layer import Layer
from ekm_viewer.layers.opening import Opener, warn
from ekm_viewer.layers.stack import LayerStack


@dataclass
class Drop:
    layers: list[Layer] = field(default_factory=list)
    repeated: set[int] = field(default_factory=set)
    """The ids of open layers that it names again. Those are made visible, and not added twice."""
    places: list[Place] = field(default_factory=list)

    def onto(self, stack: LayerStack) -> LayerStack:
        for layer_id in self.repeated:
            stack = stack.restyled(layer_id, visible=True)
        places = tuple(dict.fromkeys([*self.places, *stack.settings.places]))
        return replace(stack.added(self.layers), settings=replace(stack.settings, places=places))


def open_dropped(stack: LayerStack, names: Sequence[str]) -> Drop:
    """Side files, such as .tfw and .prj, are skipped if their raster is there."""
    drop, opener = Drop(), Opener(stack)
    owners = {name: side_file_owner(Path(name)) for name in names}
    for name in sorted(owners, key=lambda name: owners[name] is not None):
        present = [*stack.own_layers, *drop.layers]
        if (owner := owners[name]) is None:
            _open(name, opener, present, drop)
        elif not has_raster((layer.entry for layer in present), owner):
            raise InputError(f"{name}: it is a side file of a raster. Drop the raster itself.")
    warn(drop.layers)
    return drop


def _open(name: str, opener: Opener, present: list[Layer], drop: Drop) -> None:
    part = dropped(name)
    if part.ellipsoid and not part.ellipsoid.is_same_body(opener.stack.ellipsoid):
        raise InputError(
            f"{name}: it belongs to another body than the one that is open."
            " Open it in a window of its own."
        )
    for entry in (*part.entries, *part.overlays):
        rest: Entry | None = entry
        for layer in present:
            if rest is not None and (left := remainder(rest, layer.entry)) is not rest:
                drop.repeated |= {layer.id} if entry.style.visible else set()
                rest = left
        drop.layers += opener.open(rest) if rest else []
    drop.places += part.places
