"""Render the README's picture from the built-in Earth."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

HEIGHT = 420
PANELS = [  # Width, camera and field of view.
    (420, "-98,36,13000000,0,-90", 42),
    (860, "-107.088,38.925,4300,350,-11", 52),
]
TARGET = Path(__file__).resolve().parents[1] / "docs" / "pictures" / "orbit-to-ground.jpg"


def main() -> None:
    sheet, left = Image.new("RGB", (sum(panel[0] for panel in PANELS), HEIGHT)), 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "panel.png"
        for width, camera, fov in PANELS:
            # Twice the size, and then reduced: the software preset has no anti-aliasing.
            options = ["--size", f"{2 * width}x{2 * HEIGHT}", "--camera", camera, "--fov", str(fov)]
            command = [sys.executable, "-m", "ekm_viewer", "render", "-o", str(path), *options]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            with Image.open(path) as panel:
                sheet.paste(panel.reduce(2), (left, 0))
            left += width
    sheet.save(TARGET, quality=90)
    print(f"Wrote {TARGET}")


if __name__ == "__main__":
    main()
