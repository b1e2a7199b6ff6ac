"""Libraries that are missing, or too old."""

import cv2
import pytest
from support import broken
from support.studio import run

from ekm_viewer import EkmError, Globe

FIX = 'pip install "opencv-python-headless>=5"'


@pytest.mark.parametrize("version", ["4.12.0", "3.4.18-dev"])
def test_an_old_opencv_gives_no_heights(monkeypatch, version):
    monkeypatch.setattr(cv2, "__version__", version)
    with pytest.raises(EkmError, match=f"OpenCV is version {version}.*heights.*{FIX}"):
        Globe()


def test_a_later_opencv_will_do(monkeypatch, orange):
    monkeypatch.setattr(cv2, "__version__", "10.0.0")
    with Globe(orange, base=False) as globe:
        assert len(globe.layers) == 1


def test_the_remains_of_an_uninstalled_opencv_are_named(monkeypatch):
    monkeypatch.delattr(cv2, "__version__")
    with pytest.raises(EkmError, match=f"only partly installed.*{FIX}"):
        Globe()


@pytest.mark.parametrize(
    ("module", "words"), [("cv2", FIX), ("moderngl", "new virtual environment")]
)
def test_a_missing_library_is_named_with_its_fix(tmp_path, module, words):
    done = run("height", "--at", "0,0", env=broken.environment(tmp_path, broken.without(module)))
    assert done.returncode == 1
    assert module in done.stderr
    assert words in done.stderr
    assert "Traceback" not in done.stderr
