"""Which scheme a raster's codes follow. None is misread in silence."""

import numpy as np
import pytest
import shapefile
from support import rasters
from support.landcover import PIXEL, grid, striped, stripes, surfaces
from support.server import ranges_of

from ekm_viewer import Globe, InputError

CORINE = "built built bare grass crops grass crops forest shrub sand bare snow wetland water"
CORINE_CODES = [111, 124, 131, 142, 211, 231, 244, 313, 324, 331, 332, 335, 412, 523]
CORINE_GRID = [1, 6, 7, 11, 12, 18, 22, 25, 29, 30, 31, 34, 36, 44]
GROUPS = "water built bare forest shrub grass crops wetland"
OWN_NAMES = ["No data", "Trees", "Open water", "Built area", "Flooded vegetation"]


def read(path, count, **options):
    with Globe(landcover=path, base=False, **options) as globe:
        return surfaces(globe, count)


@pytest.mark.parametrize(
    ("name", "codes", "dtype", "expected"),
    [
        (
            "ESA_WorldCover_10m_2021_v200_S03E000_Map",
            [0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100],
            "u1",
            "- forest shrub grass crops built bare snow water wetland wetland grass",
        ),
        (
            "NLCD_2016_Land_Cover_AK",
            [11, 12, 21, 24, 31, 41, 43, 51, 52, 71, 72, 74, 81, 82, 95, 250],
            "f4",
            "water snow built built bare forest forest shrub shrub grass grass grass grass crops"
            " wetland -",
        ),
        ("corine", [*CORINE_CODES, 999], "u2", f"{CORINE} -"),
        ("U2018_CLC2018_V2020_20u1", [*CORINE_GRID, 48, -128], "i1", f"{CORINE} - -"),
    ],
)
def test_a_published_product_needs_no_option(tmp_path, caplog, name, codes, dtype, expected):
    assert read(striped(tmp_path / f"{name}.tif", codes, dtype), len(codes)) == expected
    assert not caplog.text


def test_low_codes_under_the_name_nlcd_are_its_groups_with_a_warning(tmp_path, caplog):
    assert read(striped(tmp_path / "park_nlcd.tif", range(1, 9)), 8) == GROUPS
    assert "--classes nlcd-groups confirms" in caplog.text


def test_the_sample_of_zion_is_read_as_nlcd_groups_with_no_warning(open_layers, caplog):
    stack = open_layers(landcover=[str(rasters.sample("zion_nlcd.tif"))])
    assert stack.layers[0].providers[0].report.classes == "NLCD groups"
    assert not caplog.text


def test_metadata_or_a_colour_table_tells_schemes_with_the_same_codes_apart(tmp_path):
    codes = [11, 12, 23, 41]
    named = striped(tmp_path / "a.tif", codes, tags={"title": "National Land Cover Database"})
    assert read(named, 4) == "water snow built forest"
    published = (
        "e6004d ff0000 cc4df2 cc0000 e6cccc e6cce6 a600cc a64d00 ff4dff ffa6ff ffe6ff ffffa8"
        " ffff00 e6e600 e68000 f2a64d e6a600 e6e64d ffe6a6 ffe64d e6cc4d f2cca6 80ff00 00a600"
    )
    palette = {i + 1: tuple(bytes.fromhex(text)) for i, text in enumerate(published.split())}
    assert (
        read(striped(tmp_path / "b.tif", codes, palette=palette), 4) == "grass crops forest water"
    )


def test_codes_alone_give_a_guess_with_a_warning(tmp_path, caplog):
    assert read(striped(tmp_path / "a.tif", [10, 30, 40]), 3) == "forest grass crops"
    assert "ESA WorldCover, from its codes alone" in caplog.text


def test_the_same_codes_are_guessed_by_where_they_lie(tmp_path, open_layers):
    for (lon, lat), scheme in {(-105, 40): "NLCD", (10, 50): "CORINE grid codes"}.items():
        place = rasters.north_up(lon, lat, PIXEL)
        path = rasters.write(tmp_path / f"{lon}.tif", stripes([12, 23]), place)
        assert open_layers(landcover=[str(path)]).layers[0].providers[0].report.classes == scheme


@pytest.mark.parametrize(
    ("name", "values", "options", "words"),
    [
        ("a", stripes([1, 2, 3]), {}, "could be those of nlcd-groups, corine-grid.*--classes"),
        ("a", stripes([23]), {}, "could be those of nlcd, corine-grid"),
        ("nlcd_canopy", stripes(range(100)), {}, "fit no known scheme.*--classes"),
        ("a", stripes([10, 12.5], "f4"), {}, "fractions, such as 12.5.*--data"),
        ("a", np.stack([stripes([10, 80])] * 3), {}, "colour picture.*--bands"),
        ("a", stripes([1, 2]), {"classes": "nlcd"}, r"none of its codes \(1, 2\) is in NLCD"),
    ],
)
def test_a_raster_that_cannot_be_told_is_refused(tmp_path, name, values, options, words):
    with pytest.raises(InputError, match=f"{name}.tif: .*{words}"):
        read(rasters.write(tmp_path / f"{name}.tif", values, grid()), 1, **options)


def test_a_stated_table_wins_over_the_name(tmp_path):
    path = striped(tmp_path / "worldcover.tif", [10, 20])
    assert read(path, 2, classes="10=crops,20=forest") == "crops forest"


def in_pam(path, body):
    text = f'<PAMDataset><PAMRasterBand band="1">{body}</PAMRasterBand></PAMDataset>'
    path.with_suffix(".tif.aux.xml").write_text(text)


def category_names(path):
    names = "".join(f"<Category>{name}</Category>" for name in OWN_NAMES)
    in_pam(path, f"<CategoryNames>{names}</CategoryNames>")


def attribute_table(path):
    fields = "".join(
        f'<FieldDefn index="{i}"><Name>{name}</Name><Type>{kind}</Type><Usage>0</Usage></FieldDefn>'
        for i, (name, kind) in enumerate([("Value", 0), ("Class", 2)])
    )
    rows = "".join(
        f'<Row index="{4 - code}"><F>{code}</F><F>{OWN_NAMES[code]}</F></Row>'
        for code in (4, 3, 2, 1)
    )
    in_pam(path, f"<GDALRasterAttributeTable>{fields}{rows}</GDALRasterAttributeTable>")


def arcgis_table(path):
    with path.with_suffix(".tif.vat.dbf").open("wb") as file, shapefile.Writer(dbf=file) as table:
        table.field("VALUE", "N")
        table.field("COVER", "C")
        for code in (1, 2, 3, 4):
            table.record(code, OWN_NAMES[code])


def cf_flags(path):
    meanings = " ".join(name.replace(" ", "_") for name in OWN_NAMES)
    striped(path, [1, 2, 3, 4], tags={"flag_values": "{0,1,2,3,4}", "flag_meanings": meanings})


@pytest.mark.parametrize("describe", [category_names, attribute_table, arcgis_table, cf_flags])
def test_a_rasters_own_legend_outweighs_its_name(tmp_path, caplog, describe):
    describe(path := striped(tmp_path / "from_nlcd.tif", [1, 2, 3, 4]))
    assert read(path, 4) == "forest water built wetland"
    assert "guessed from the names of its classes" in caplog.text


def test_a_legend_that_agrees_with_a_scheme_confirms_it(tmp_path, caplog):
    legend = "10 Tree cover\n60 Bare/sparse vegetation\n90 Herbaceous wetland"
    path = striped(tmp_path / "a.tif", [10, 80], tags={"legend": legend})
    assert (read(path, 2), caplog.text) == ("forest water", "")


def test_one_word_of_a_foreign_legend_tells_nothing(tmp_path):
    legend = "0 nodata\n1 Water\n2 Bos\n3 Akker"
    with pytest.raises(InputError, match="nothing tells which"):
        read(striped(tmp_path / "a.tif", [1, 2, 3], tags={"legend": legend}), 3)


@pytest.mark.thorough
def test_a_raster_on_a_server_is_read_too(tmp_path, server):
    server.answer = ranges_of(striped(tmp_path / "a.tif", [11, 42]).read_bytes())
    assert read(f"{server.url}/nlcd.tif", 2) == "water forest"


def test_a_sheet_in_doubt_follows_its_folder_and_a_stray_dem_is_left_out(tmp_path, caplog):
    """There are enough files for an index, which serves the second opening."""
    for index, code in enumerate([11, 23, 41, 52, 71, 82, 95, 12]):
        name = "nlcd" if index == 3 else f"sheet_{index}"
        rasters.write(tmp_path / f"{name}.tif", stripes([code]), grid(4 * PIXEL * index))
    rasters.write(tmp_path / "z.tif", stripes([1500, 1600], "i2"), grid())
    for _ in range(2):
        assert read(tmp_path, 8) == "water built forest shrub grass crops wetland snow"
    assert "z.tif: its codes (1500, 1600) fit no known scheme" in caplog.text
