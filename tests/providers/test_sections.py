"""Collections in the published EKM format."""

import zlib

import numpy as np
import pytest
from PIL import Image
from pyproj import Transformer
from support.probes import BARE, colour_at

from ekm_viewer.base.errors import InputError

FRAMES = {
    "Equator": "+proj=longlat +R=1",
    "North": "+proj=ob_tran +o_proj=longlat +o_lat_p=0 +o_lon_p=0 +lon_0=0 +R=1",
    "South": "+proj=ob_tran +o_proj=longlat +o_lat_p=0 +o_lon_p=180 +lon_0=180 +R=1",
}


def place(word, phi, theta):
    return Transformer.from_crs(FRAMES[word], "+proj=longlat +R=1", always_xy=True).transform(
        phi, theta
    )


def sections(path, pixel, top_down, ending):
    """Sections of 40 × 20 samples. Section (5, 3) starts at φ = 10°, θ = −20°."""
    return (
        f'<Sections path="{path}\\" pattern="E_%X3_%Y3.{ending}" proj="CS_WGS84"'
        ' Xll="10.0" Yll="-20.0"'
        f' secX="5" secY="3" secXsize="40" secYsize="20" pixXsize="{pixel}" pixYsize="{pixel}"'
        f' topDown="{str(top_down).lower()}"/>'
    )


def save(folder, word, kind, body):
    text = f'<MapCollection><Map name="Geo{word}Map" type="{kind}">{body}</Map></MapCollection>'
    (folder / "map.xml").write_text(text)
    return folder / "map.xml"


def slope(phi, theta):
    return 900 + 200 * (phi - 10) + 300 * (theta + 20)


def write_heights(folder, pixel, indices, pack=bytes, top_down=True, offset=0):
    folder.mkdir()
    for x, y in indices:
        rows, columns = np.indices((20, 40)) + 0.5
        heights = (
            slope(10 + ((x - 5) * 40 + columns) * pixel, -20 + ((y - 3) * 20 + rows) * pixel)
            + offset
        )
        codes = np.rint((heights + 500) * 7).astype("<u2")
        (folder / f"E_{x:03}_{y:03}.h16").write_bytes(
            pack((codes[::-1] if top_down else codes).tobytes())
        )


@pytest.mark.parametrize(
    ("word", "pack", "top_down"),
    [
        ("Equator", bytes, True),
        ("North", zlib.compress, False),
        ("South", lambda data: zlib.compress(data, wbits=-15), True),
    ],
)
def test_heights_land_in_each_partition_and_a_gap_takes_the_coarser_level(
    open_sampler, tmp_path, word, pack, top_down
):
    write_heights(tmp_path / "fine", 0.025, [(4, 3), (5, 3), (6, 3), (5, 4)], pack, top_down)
    write_heights(tmp_path / "coarse", 0.1, [(5, 3)], pack, top_down, offset=50)
    body = sections("Fine", 0.025, top_down, "h16") + sections("coarse", 0.1, top_down, "h16")
    sample_heights = open_sampler(save(tmp_path, word, "HEIGHT16", body))
    phi, theta = np.array([[9.5, 10.3, 11.0, 10.5, 11.7], [-19.8, -19.7, -19.9, -19.5, -19.2]])
    expected = slope(phi, theta) + np.array([0, 0, 0, 0, 50])
    assert sample_heights(*place(word, phi, theta)).orthometric_m == pytest.approx(
        expected, abs=0.15
    )


@pytest.mark.parametrize(
    ("kind", "word"), [("DXT1", "North"), ("JPEG", "South"), ("PNG", "Equator")]
)
def test_imagery_lands_the_right_way_up(open_layers, tmp_path, kind, word):
    (tmp_path / "a").mkdir()
    path = tmp_path / "a" / "E_005_003.x"
    if kind == "DXT1":  # A block is two RGB565 colours, and 16 indices that pick the first.
        red, blue = (colour.to_bytes(2, "little") + bytes(6) for colour in (0xF800, 0x001F))
        path.write_bytes(red * 20 + blue * 30)
    else:
        picture = Image.new("RGB", (40, 20), "blue")
        picture.paste("red", (0, 0, 40, 8))
        picture.save(path, kind, quality=100, subsampling=0)
    stack = open_layers(save(tmp_path, word, kind, sections("a", 0.01, True, "x")))
    assert colour_at(stack, *place(word, 10.2, -19.85)) == pytest.approx([255, 0, 0], abs=3)
    assert colour_at(stack, *place(word, 10.2, -19.94)) == pytest.approx([0, 0, 255], abs=3)
    assert colour_at(stack, *place(word, 10.5, -19.9)).tolist() == BARE.tolist()


def test_faults_name_the_file_or_the_line(open_layers, open_sampler, tmp_path):
    write_heights(tmp_path / "a", 0.1, [(5, 3)], lambda data: data[:-2])
    body = sections("a", 0.1, True, "h16")
    with pytest.raises(InputError, match=r"E_005_003\.h16: not 40 by 20"):
        open_sampler(save(tmp_path, "Equator", "HEIGHT16", body))(11, -19)
    with pytest.raises(InputError, match=r"line 1: .* Add partition="):
        open_layers(save(tmp_path, "", "HEIGHT16", body))
    with pytest.raises(InputError, match="no file there fits"):
        open_layers(save(tmp_path, "North", "HEIGHT16", body.replace("E_", "N_")))
