"""Mesa's software drivers, and drawing on one in a process of its own.

As a script, it reads views as JSON and writes their pictures, through `Globe` alone.
"""

import json
import os
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import moderngl
import numpy as np

from ekm_viewer import Globe, Style


def environment(driver):
    """The layer that chooses a Vulkan device would ask the user's displays."""
    own = {"LIBGL_ALWAYS_SOFTWARE": "1", "GALLIUM_DRIVER": driver, "NODEVICE_SELECT": "1"}
    return {**without_displays(), **own}


def without_displays():
    names = "DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET", "PYGLFW_LIBRARY_VARIANT"
    return {name: value for name, value in os.environ.items() if name not in names}


def draw(views, folder, env):
    """Gives the names of the renderers that were opened, and each view's picture.

    A view has a `camera` and a `size`, and may have a `style`, and arguments of a `globe`.
    """
    path = folder / "pictures.npz"
    command = [sys.executable, "-P", __file__, json.dumps(views, default=str), path]
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=190)
    assert done.returncode == 0, done.stderr
    with np.load(path) as pictures:
        return json.loads(done.stdout), {name: pictures[name].astype(float) for name in views}


def main(views, path):
    renderers, create = set(), moderngl.create_context

    def noting(*arguments, **settings):
        gl = create(*arguments, **settings)
        renderers.add(gl.info["GL_RENDERER"])
        return gl

    moderngl.create_context = noting
    pictures, globes = {}, {}
    for name, view in views.items():
        options, style = view.get("globe", {}), view.get("style", {})
        if (key := json.dumps(options)) not in globes:
            globes[key] = Globe(*options.pop("sources", ()), **options)
        if "time" in style:
            style["time"] = datetime.fromisoformat(style["time"])
        pictures[name] = globes[key].render(view["camera"], size=view["size"], style=Style(**style))
    for globe in globes.values():
        globe.close()
    np.savez(path, **pictures)
    print(json.dumps(sorted(renderers)))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), Path(sys.argv[2]))
