"""Programs and data of a released commit keep working.

Commit 1bf9037 wrote the collection, the flight, the baked folders and the cube map in the folder
of that name, and the two JSON files are what it printed for program.py and interface.py. Never
write them anew: a later release gets a folder of its own.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASE = HERE / "1bf9037"
TOLERANCES = {"colours": 4, "ellipsoidal_m": 0.02, "orthometric_m": 0.02, "position": 1e-5}
"""Drivers differ a little, and heights are good to centimetres."""


def printed_by(script, folder):
    done = subprocess.run([sys.executable, HERE / script], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout.decode().replace(str(RELEASE.parents[2]), "ROOT"))


def differences(then, now, path="", tolerance=1e-6):
    """What is lost or has changed. Fields may be added."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key in now:
                own = TOLERANCES.get(key, tolerance)
                yield from differences(value, now[key], f"{path}/{key}", own)
            else:
                yield f"{path}/{key} is gone"
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, f"{path}/{index}", tolerance)
    elif now != (pytest.approx(then, abs=tolerance) if isinstance(then, float) else then):
        yield f"{path} was {then!r} and is {now!r}"


def required(interface, path=""):
    for key, value in interface.items():
        if isinstance(value, dict):
            yield from [f"{path}/{key}"] * (value.get("required") is True)
            yield from required(value, f"{path}/{key}")


def test_a_released_program_gives_the_same_results_from_released_data(tmp_path):
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    then = json.loads((RELEASE / "results.json").read_text())
    assert list(differences(then, printed_by("program.py", tmp_path))) == []


def test_every_released_command_flag_and_argument_is_still_there(tmp_path):
    then = json.loads((RELEASE / "interface.json").read_text())
    now = printed_by("interface.py", tmp_path)
    assert list(differences(then, now)) == []
    old_calls = {path.rpartition("/")[0] for path in required(then)}
    added = set(required(now)) - set(required(then))
    assert {path for path in added if path.rpartition("/")[0] in old_calls} == set()
