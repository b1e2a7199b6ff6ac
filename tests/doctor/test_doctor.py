"""ekm-viewer doctor, on machines that are well and on ones that are not."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from support import broken, drivers, least_driver
from support.oracle import ROOT
from support.studio import run

from ekm_viewer import Globe, Style
from ekm_viewer.doctor import examination
from ekm_viewer.doctor.views import views

VIEWS = {"globe", "north pole", "south pole", "photo from 3 m", "hills", "hillshade", "sky", "line"}

# It prints as a driver does, and then fails in one of two ways.
LEAKING = """
import os, sys
if "driver" in sys.orig_argv:
    import moderngl

    def create(*_, **__):
        os.write(2, f"MESA: no {os.environ['LIBGL_DRIVERS_PATH']}/iris_dri.so: gone\\n".encode())
        %s
    moderngl.create_context = create
"""
RAISES = "raise Exception(f\"{os.getcwd()}: {os.environ['USER']} sent {os.environ['MAP_TOKEN']}\")"
CRASHES = "import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); os.abort()"


def doctor(env, *options):
    done = run("doctor", "--json", *options, env=env)
    report = json.loads(done.stdout)
    assert (done.returncode, done.stderr) == (0 if report["passed"] else 1, "")
    return report["findings"]


def having(findings, status, key="name"):
    return [one[key] for one in findings if one["status"] == status]


@pytest.mark.thorough
def test_a_sound_machine_passes_and_is_left_as_it_was(display, tmp_path, graphics):
    folders = {"HOME": "home", "TMPDIR": "temporary", "EKM_CACHE_DIR": "cache"}
    env = {name: str(tmp_path / folder) for name, folder in folders.items()}
    (tmp_path / "temporary").mkdir()
    findings = doctor({**drivers.without_displays(), **env, "DISPLAY": display})
    assert having(findings, "failed") == having(findings, "skipped") == []
    assert set(having(findings, "ok")) > VIEWS
    told = {(one["section"], one["name"]): one["text"] for one in findings}
    assert told["driver", "renderer"] == graphics.gl.info["GL_RENDERER"]
    assert told["window", "renderer"].endswith("on X11")
    assert " at 1280x720 " in told["flight", "frames"]
    for private in (tmp_path, ROOT, Path(sys.prefix)):
        assert str(private) not in json.dumps(findings)
    assert not list((tmp_path / "temporary").iterdir())
    assert not (tmp_path / "cache").exists()


def test_with_an_old_opencv_it_still_names_the_driver_and_what_that_lacks(tmp_path, graphics):
    env = broken.environment(tmp_path, broken.OLD_OPENCV)
    findings = doctor(env | least_driver.environment(graphics.gl.extensions))
    (failure,) = having(findings, "failed", "text")
    assert "OpenCV is version 4.12.0" in failure
    assert "pip install" in failure
    assert having(findings, "skipped") == ["views", "flight", "window"]
    lacks = {one["text"].partition(":")[0] for one in findings if one["name"] == "lacks"}
    assert lacks >= {"BC1 textures", "clip control", "tessellation"}


def test_it_runs_with_no_opencv_at_all(tmp_path):
    done = run("doctor", env=broken.environment(tmp_path, broken.without("cv2")))
    assert (done.returncode, done.stderr) == (1, "")
    assert "FAILED  error           OpenCV cannot be loaded" in done.stdout
    assert "ok      renderer" in done.stdout
    assert "Failed: libraries." in done.stdout


def test_a_driver_that_is_too_old_is_reported_with_the_fix():
    findings = doctor({**drivers.environment("llvmpipe"), "MESA_GL_VERSION_OVERRIDE": "3.0"})
    (failure,) = having(findings, "failed", "text")
    assert failure.startswith("OpenGL 3.3 is not available")
    assert "apt-get install" in failure
    assert "OpenCV" in having(findings, "ok")
    assert "MESA_GL_VERSION_OVERRIDE" in "".join(having(findings, "fact", "text"))


@pytest.mark.parametrize(
    ("fault", "words"),
    [(RAISES, "<name> sent <key>"), (CRASHES, "crashed")],
    ids=["error", "crash"],
)
def test_a_failing_driver_is_quoted_without_what_is_private(tmp_path, fault, words):
    (folder := tmp_path / "Hidden Valley").mkdir()
    own = {"USER": "lovelace", "MAP_TOKEN": "opensesame", "LIBGL_DRIVERS_PATH": str(folder)}
    done = run("doctor", env=broken.environment(tmp_path, LEAKING % fault) | own, cwd=folder)
    assert (done.returncode, done.stderr) == (1, "")
    assert "MESA: no <path>: gone" in done.stdout
    assert words in done.stdout
    for private in ("Hidden", "Valley", "lovelace", "opensesame", tmp_path.name):
        assert private not in done.stdout


def test_a_section_that_hangs_is_ended(tmp_path, monkeypatch):
    env = broken.environment(tmp_path, "import threading; threading.Event().wait()")
    monkeypatch.setenv("PYTHONPATH", env["PYTHONPATH"])
    monkeypatch.setattr(examination, "_PATIENCE_S", 0.2)
    (finding,) = dict(examination.examine("auto", opens_window=False))["driver"]
    assert (finding.status, finding.text) == ("failed", "it did not end within 0.2 s")


def shifted(render, globe, camera, size, style):
    return np.roll(render(globe, camera, size=size, style=style), 8, axis=1)


def unlit(render, globe, camera, size, style):
    return render(globe, camera, size=size, style=Style(plain=True))


def holed(render, globe, camera, size, style):
    picture = render(globe, camera, size=size, style=style)
    picture[100:125, 150:175] = 0
    return picture


LIT = {"hillshade", "sky"}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("fault", "failing"), [(shifted, VIEWS - LIT), (unlit, LIT), (holed, VIEWS - LIT - {"line"})]
)
def test_each_view_fails_when_it_is_drawn_wrongly(monkeypatch, fault, failing):
    render = Globe.render
    monkeypatch.setattr(Globe, "render", lambda *given, **named: fault(render, *given, **named))
    assert {one.name for one in views("software") if one.status == "failed"} >= failing


@pytest.mark.thorough
def test_a_driver_with_no_depth_test_fails_on_the_hills():
    findings = doctor({**drivers.environment("llvmpipe"), "LP_PERF": "no_depth"})
    assert "hills" in having(findings, "failed")
