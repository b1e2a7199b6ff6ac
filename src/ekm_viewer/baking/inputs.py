"""What a bake is of, so that the next one in its folder does not drop it unasked."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from ekm_viewer.catalog.description import Bounds
from ekm_viewer.geodesy.sphere import angle_between
from ekm_viewer.layers.stack import LayerStack


@dataclass(frozen=True)
class InputRecord:
    bounds: Bounds
    sources: list[tuple[str, list[float], float]]
    """The name of each, with the centre and radius of its extent. Files may move, so no path."""

    @classmethod
    def of(cls, stack: LayerStack, bounds: Bounds) -> "InputRecord":
        own = [(one.report, one.extent) for layer, one in stack.sources if layer.is_own]
        return cls(
            bounds,
            [(f"{r.name} ({r.role.value})", cap.centre.tolist(), cap.radius_rad) for r, cap in own],
        )

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "InputRecord":
        west, south, east, north = map(float, record["bounds"])
        sources = [
            (str(name), [float(x), float(y), float(z)], float(radius_rad))
            for name, (x, y, z), radius_rad in record["sources"]
        ]
        return cls((west, south, east, north), sources)

    def lost_to(self, new: "InputRecord") -> str | None:
        """What a bake of `new` would drop, and how to keep it."""
        centres = defaultdict(list)
        for name, centre, _ in new.sources:
            centres[name].append(centre)
        lost = [
            name
            for name, centre, radius_rad in self.sources
            if not (
                angle_between(np.reshape(centres[name], (-1, 3)), np.array(centre)) <= radius_rad
            ).any()
        ]
        if lost:
            more = f" and {len(lost) - 1} more" if len(lost) > 1 else ""
            return f"{lost[0]}{more}, which this one leaves out. Name the old sources with the new"
        (west, south, east, north), (left, bottom, right, top) = self.bounds, new.bounds
        is_within = right - left >= 360 or (west - left) % 360 + east - west <= right - left + 1e-9
        if not (is_within and bottom <= south and north <= top):
            area = ",".join(f"{angle:g}" for angle in self.bounds)
            return f"the area {area}, which --bounds does not take in. Widen them"
        return None
