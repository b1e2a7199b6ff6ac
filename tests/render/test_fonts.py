import pytest
from PIL import ImageFont

from ekm_viewer.base.fonts import font_runs


def test_each_script_of_a_label_gets_a_font_that_has_it():
    try:
        ImageFont.truetype("DroidSansFallbackFull.ttf")
    except OSError:
        pytest.skip("It needs fonts-droid-fallback")
    runs = font_runs("富士山 Fuji 5合目", 13)
    assert [text.strip() for text, _ in runs] == ["富士山", "Fuji 5", "合目"]
    for text, font in runs:
        box = bytes(font.getmask("\U0010fffe"))
        assert all(bytes(font.getmask(letter)) != box for letter in text.strip())
