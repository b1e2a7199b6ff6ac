"""Render the README's gallery from the built-in Earth."""

import json
import tempfile
from datetime import datetime
from pathlib import Path

from PIL import Image

from ekm_viewer import Globe, Style

SIZE, LARGE = (640, 360), {"elk": (1600, 680)}
FOLDER = Path(__file__).resolve().parents[1] / "docs" / "pictures"
ELK_M = (2900, 3950)


def at(time: str, **more: object) -> Style:
    return Style(time=datetime.fromisoformat(time), **more)


GALLERY = {  # Camera, field of view and style.
    "globe": ("-82,30,15000000,0,-90", 62, at("2026-06-21T22:00Z")),
    "elk": ("-107.08,38.949,3720,322,-4", 52, at("2026-07-20T17:45-06:00")),
    "night": ("10,33,2200000,0,-57", 62, at("2026-01-21T18:20Z")),
    "orbit": ("30.5,37.5,420000,277,-32", 62, at("2026-06-21T15:20Z", names=True)),
    "rockies": ("-105.66,40.1,9500,350,-15", 60, at("2026-09-20T08:45-06:00")),
    "tint": (
        "-107.095,38.922,5600,0,-28",
        52,
        Style(
            colour="height",
            tint_range_m=ELK_M,
            contours_m=50,
            legend=True,
            scale_bar=True,
            north_arrow=True,
        ),
    ),
    "route": ("-107.1,38.925,7200,0,-40", 55, Style(colour="slope")),
}
ROUTE = [(-107.121, 38.951), (-107.112, 38.958), (-107.101, 38.962), (-107.098, 38.972)]
"""Made up, to show an overlay."""


def write_route(path: Path) -> Path:
    shapes = [("LineString", ROUTE, ""), ("Point", ROUTE[0], "Start"), ("Point", ROUTE[-1], "End")]
    features = [
        {
            "type": "Feature",
            "geometry": {"type": kind, "coordinates": coordinates},
            "properties": {"name": name, "stroke": "#2a7fff", "marker-color": "#2a7fff"},
        }
        for kind, coordinates, name in shapes
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        route = write_route(Path(folder) / "route.geojson")
        for name, (text, fov_deg, style) in GALLERY.items():
            sources = [route] if name == "route" else []
            with Globe(*sources, quality="medium") as globe:  # For its finer mesh.
                picture = globe.render(
                    globe.camera(text, fov_deg=fov_deg), size=LARGE.get(name, SIZE), style=style
                )
            Image.fromarray(picture).save(FOLDER / f"{name}.jpg", quality=90, subsampling=0)
            print(f"Wrote {FOLDER / name}.jpg")


if __name__ == "__main__":
    main()
