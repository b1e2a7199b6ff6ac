"""Opening overlays so that a bad one of a folder or a glob costs only a warning."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import OverlayEntry
from ekm_viewer.layers.layer import Layer

log = logging.getLogger(__name__)


def open_overlays(
    entries: Iterable[OverlayEntry], open_one: Callable[[OverlayEntry], Layer]
) -> list[Layer]:
    """A group of which none opens is an error."""
    layers, opened = [], set[str | None]()
    errors: dict[str, list[InputError]] = defaultdict(list)
    for entry in entries:
        try:
            layers.append(open_one(entry))
            opened.add(entry.group)
        except InputError as error:
            if entry.group is None:
                raise
            errors[entry.group].append(error)
    for group, own in errors.items():
        if group not in opened and group != OverlayEntry.BESIDE_IMAGERY:
            raise own[0]
        for one in own:
            log.warning("%s It is left out.", one)
    return layers
