"""The installed package, away from the checkout."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from support.cases import few
from support.oracle import ROOT

PACKED = ["src", "shaders", "data", "data_catalog.xml", "pyproject.toml", "README.md", "LICENSE"]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("origin", few(["wheel", "git"], usual=[0]))
def test_an_installed_copy_renders_the_earth(tmp_path, origin):
    copy, site = tmp_path / "copy", tmp_path / "site"
    copy.mkdir()
    for name in [*PACKED, ".gitignore"]:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, copy / name)
    if origin == "wheel":  # By way of the source archive, as a release is made.
        call(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, copy)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        identity = "-c", "user.name=test", "-c", "user.email=test@example.org"
        for step in (["init"], ["add", "."], [*identity, "commit", "--no-gpg-sign", "-m", "Copy"]):
            call("git", *step, cwd=copy)
        requirement = f"git+{copy.as_uri()}"
    offline = "--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"
    call(sys.executable, "-m", "pip", "install", *offline, "--target", site, requirement)
    shutil.rmtree(copy)

    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    where = "from ekm_viewer.base import resources; print(resources.SHADERS)"
    assert call(sys.executable, "-c", where, **options).startswith(str(site))
    call(site / "bin" / "ekm-viewer", "render", "-o", "earth.png", "--size", "160x90", **options)
    picture = np.asarray(Image.open(tmp_path / "earth.png"), int)
    assert not picture[0, 0].any()
    assert (picture[..., 2] > picture[..., 0] + 30).mean() > 0.1  # The sea.
