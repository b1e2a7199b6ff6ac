"""baked.json: the version of the format, and each map's first packs."""

import hashlib
import json
import math
from dataclasses import dataclass
from typing import Any

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Bounds, Role
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.grid import FINEST_LEVEL
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import Cap, lon_lat_deg, normal_at
from ekm_viewer.providers.baked.codec import Range
from ekm_viewer.providers.baked.pack import NAME
from ekm_viewer.sampling.detail import Detail

FORMAT_VERSION = 1
MANIFEST = "baked.json"


@dataclass(frozen=True)
class BakedMap:
    packs: dict[Partition, str]
    details: list[Detail]
    bounds: Bounds
    tiles: int
    synthetic: bool
    step_m: float | None
    range_m: Range | None
    """Imagery has neither."""


@dataclass(frozen=True)
class Manifest:
    ellipsoid: Ellipsoid
    maps: dict[Role, BakedMap]

    def to_bytes(self) -> bytes:
        content = {
            "version": FORMAT_VERSION,
            "ellipsoid": {"a": self.ellipsoid.a_m, "f": self.ellipsoid.flattening},
            "maps": {role.value: _record(one) for role, one in self.maps.items()},
        }
        return json.dumps(content | {"sha256": _checksum(content)}).encode() + b"\n"

    @classmethod
    def parse(cls, data: bytes, where: str) -> "Manifest":
        try:
            content = json.loads(data)
            if content["version"] > FORMAT_VERSION:
                raise InputError(
                    f"{where}: the folder has version {content['version']}, and this program reads"
                    f" up to {FORMAT_VERSION}. Upgrade ekm-viewer."
                )
            if content.pop("sha256") != _checksum(content):
                raise ValueError
            a_m, flattening = _numbers(content["ellipsoid"]["a"], content["ellipsoid"]["f"])
            if not (a_m > 0 and 0 <= flattening < 1):
                raise ValueError
            return cls(
                Ellipsoid(a_m, flattening),
                {Role(name): _map(Role(name), one) for name, one in content["maps"].items()},
            )
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
            raise InputError(
                f"{where}: the file is damaged. Copy it again, or run the same bake."
            ) from None


def _checksum(content: dict[str, Any]) -> str:
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _record(one: BakedMap) -> dict[str, Any]:
    def row(detail: Detail) -> list[float]:
        angles_rad = detail.extent.radius_rad, detail.reach_rad, detail.spacing_rad
        return [*lon_lat_deg(detail.extent.centre), *map(math.degrees, angles_rad), detail.level]

    return vars(one) | {
        "packs": {partition.name.lower(): name for partition, name in one.packs.items()},
        "details": [row(detail) for detail in one.details],
    }


def _map(role: Role, record: dict[str, Any]) -> BakedMap:
    packs = {Partition[key.upper()]: name for key, name in record["packs"].items()}
    details = [_detail(*_numbers(*row)) for row in record["details"]]
    starts = (name.startswith(f"{role.value}-{p.name.lower()}-0-0-0-") for p, name in packs.items())
    if not (details and packs and all(map(NAME.fullmatch, packs.values())) and all(starts)):
        raise ValueError
    west, south, east, north = _numbers(*record["bounds"])
    if not (west <= east and south <= north):
        raise ValueError
    step_m, range_m = None, None
    if role is Role.HEIGHTS:
        step_m, low_m, high_m = _numbers(record["step_m"], *record["range_m"])
        range_m = low_m, high_m
        if not (1e-6 <= step_m <= 1e6 and low_m <= high_m):
            raise ValueError
    counts = int(record["tiles"]), bool(record["synthetic"])
    return BakedMap(packs, details, (west, south, east, north), *counts, step_m, range_m)


def _detail(
    lon: float, lat: float, radius: float, reach: float, spacing: float, level: float
) -> Detail:
    sizes_fit = min(radius, spacing) > 1e-15 and reach >= 0 and max(radius, reach, spacing) < 1e4
    if not (sizes_fit and abs(lon) <= 360 and abs(lat) <= 90 and 0 <= level <= FINEST_LEVEL):
        raise ValueError
    extent = Cap(normal_at(lon, lat), math.radians(radius))
    return Detail(extent, math.radians(reach), math.radians(spacing), int(level))


def _numbers(*values: float) -> list[float]:
    if not all(map(math.isfinite, values)):
        raise ValueError
    return list(map(float, values))
