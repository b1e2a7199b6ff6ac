"""What a bake holds, against the source files and against the same sources read live."""

import json
from pathlib import Path

import numpy as np
import pytest
from rasterio.transform import Affine
from scipy.ndimage import convolve
from support import oracle, rasters
from support.bakes import SRTM_DEG, bake, bc1_picture, dem, hills, photo, planned, stored
from support.cases import few, thorough

from ekm_viewer import Globe, InputError, Style
from ekm_viewer.geodesy.grid import GUTTER, Patch
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.streaming.channels import ALBEDO, HEIGHTS, IMAGERY, TileKey
from ekm_viewer.streaming.producer import TileProducer


def heights(sources, lon, lat, **options):
    with Globe(*sources, **options) as globe:
        return globe.heights(lon, lat).ellipsoidal_m


def scattered(lon, lat, radius_m, count=400):
    chance = np.random.default_rng(0)
    bearings, distances = chance.uniform(0, 360, count), radius_m * chance.random(count) ** 0.5
    return oracle.GEOD.fwd(np.full(count, lon), np.full(count, lat), bearings, distances)[:2]


def degrees(level, x, y):
    """Of the samples of an equatorial tile of heights."""
    return [(256 * index + np.arange(257)) * 360 / (256 << level) - 180 for index in (x, y)]


@pytest.mark.parametrize(
    ("lon", "lat"),
    few([(7, 45), (180, 0), (0, -90), (10, 20), (-70, -45), (-180, 60), (0, 90)], usual=[0]),
)
def test_baked_heights_equal_live_ones_over_the_data_its_voids_and_the_slope_around(
    tmp_path, lon, lat
):
    values = hills(48)
    values[20:26, 10:30] = -9999
    corner, crs = rasters.north_up(-2160, 2160, 90), rasters.local_crs(lon, lat)
    source = rasters.write(tmp_path / "dem.tif", values, corner, crs)
    bake(tmp_path / "baked", source)
    places = scattered(lon, lat, 7500)
    live, baked = (heights([name], *places) for name in (source, tmp_path / "baked"))
    assert np.ptp(live) > 500
    assert np.abs(baked - live).max() < 0.1


def test_the_stored_samples_are_the_dem_plus_the_geoid_to_half_a_step(tmp_path):
    source = dem(tmp_path / "dem.tif", 80, 5)  # Sea level is about −100 m there.
    bake(tmp_path / "baked", source, step_m=0.25)
    errors_m = []
    for place, (values, _, _, is_leaf) in stored(tmp_path / "baked").items():
        if place[0] >= 11:  # From the DEM's own level on, no filter is needed.
            lon, lat = (angle.ravel() for angle in np.meshgrid(*degrees(*place)))
            expected = oracle.bilinear(source, lon, lat) + oracle.geoid(lon, lat)
            errors_m += [(values.ravel() - expected)[np.isfinite(expected)]]
            assert is_leaf == (place[0] == 14)
    assert 0.1 < np.abs(np.concatenate(errors_m)).max() < 0.125 + 0.005


def test_a_level_coarser_than_the_data_is_the_finer_one_filtered_across_tiles_and_packs(tmp_path):
    source = dem(tmp_path / "dem.tif", 0, 0, side=700)
    bake(tmp_path / "baked", source, resolution_m=90, pack_levels=2)
    found = stored(tmp_path / "baked")
    assert len(list((tmp_path / "baked/packs").iterdir())) > 8

    def around_the_middle(level, half):
        whole, first = np.zeros((512 * half + 1,) * 2), 2 ** (level - 1) - half
        for (own, x, y), (values, *_) in found.items():
            if own == level:
                whole[(y - first) * 256 :, (x - first) * 256 :][:257, :257] = values
        return whole

    for level in range(3, 11):
        tent = np.outer([1, 2, 1], [1, 2, 1]) / 16
        expected = convolve(around_the_middle(level + 1, 4), tent)[::2, ::2]
        assert expected.max() > 100
        assert np.abs(around_the_middle(level, 2) - expected).max() < 0.011


def test_each_tile_has_the_range_of_all_the_heights_within_it(tmp_path):
    values = np.full((48, 48), 1000, np.float32)
    values[30:32, 30:32], values[8:10, 8:10] = 1700, 400
    source = rasters.write(tmp_path / "dem.tif", values, rasters.north_up(10, 20, SRTM_DEG))
    bake(tmp_path / "baked", source)
    sea_m = oracle.geoid(10.02, 19.98)[0]
    ranges_m = {place[0]: tile[2] for place, tile in stored(tmp_path / "baked").items()}
    for level in range(2, 7):  # Their own samples are far too coarse to show either.
        assert ranges_m[level] == pytest.approx([400 + sea_m, 1700 + sea_m], abs=0.3)
    manifest = json.loads((tmp_path / "baked/baked.json").read_text())
    assert manifest["maps"]["heights"]["range_m"] == pytest.approx(ranges_m[2])


def test_tiles_are_written_only_near_data_and_only_as_fine_as_it_is(tmp_path):
    fine = dem(tmp_path / "fine.tif", 10, 20, pixel=SRTM_DEG / 16)
    coarse = dem(tmp_path / "coarse.tif", 10.2, 20.2, side=24, pixel=SRTM_DEG * 32, seed=1)
    bake(tmp_path / "baked", fine, coarse)
    found = stored(tmp_path / "baked")
    manifest = json.loads((tmp_path / "baked/baked.json").read_text())
    assert list(manifest["maps"]["heights"]["packs"]) == ["equatorial"]
    assert max(found)[0] == 18
    for place in found:
        lon, lat = degrees(*place)
        away_deg = max(lon[0] - 10, 10 - lon[-1], lat[0] - 20, 20 - lat[-1])
        assert away_deg < (0.01 if place[0] >= 17 else 0.1 if place[0] >= 13 else 1.5)
    for radius_m in (200, 4000, 60_000):
        places = scattered(10, 20, radius_m, 150)
        live = heights([fine, coarse], *places)
        assert np.abs(heights([tmp_path / "baked"], *places) - live).max() < 0.1


@pytest.mark.parametrize("pack_levels", [2, thorough(6)])
@pytest.mark.thorough
def test_a_fine_inset_leaves_the_coarse_dem_around_it_whole_and_as_it_is(
    tmp_path, open_layers, pack_levels
):
    coarse = dem(tmp_path / "coarse.tif", 10, 20, side=110)
    fine = rasters.write(
        tmp_path / "fine.tif", hills(60) / 20 + 1400, rasters.north_up(10, 20, SRTM_DEG / 30)
    )
    bake(tmp_path / "baked", coarse, fine, pack_levels=pack_levels)
    for place, (_, coverage, *_) in stored(tmp_path / "baked").items():
        lon, lat = degrees(*place)
        inside = np.ix_(np.abs(lat - 20) < 0.04, np.abs(lon - 10) < 0.04)
        assert coverage is None or place[0] < 10 or coverage[inside].min(initial=1) == 1, place
    places = scattered(10, 20, 4600, 250)
    live = heights([coarse, fine], *places)
    assert np.abs(heights([tmp_path / "baked"], *places) - live).max() < 0.1

    # Shading takes its slopes from the coarse DEM rounded off, though the tile is near the inset.
    x, y = (round((angle + 180) / 360 * (256 << 14)) for angle in (10.028, 20))
    patch = Patch(Partition.EQUATORIAL, 14, x - 60, y, 200, 40, centred=False)
    live, baked = (
        open_layers(*names).heights.heights_m(patch, smooth=True)[:, 100:]
        for names in ([coarse, fine], [tmp_path / "baked"])
    )
    assert np.abs(np.diff(baked) - np.diff(live)).max() < 0.05


def test_a_map_whose_corners_are_off_the_globe_keeps_its_poles(tmp_path):
    values, corner = np.full((3, 87, 171), 200, np.uint8), rasters.north_up(-171e5, 87e5, 2e5)
    bake(tmp_path / "baked", rasters.write(tmp_path / "robinson.tif", values, corner, "ESRI:54030"))
    assert stored(tmp_path / "baked", "imagery", "south")[2, 2, 2][1][:20, :20].min() > 0.9


def test_a_slanting_strip_is_whole_and_the_ground_beside_it_is_not_searched(tmp_path):
    slant = Affine.rotation(45) @ Affine.scale(5, -5)
    values = np.full((3, 16, 4000), 200, np.uint8)
    source = rasters.write(tmp_path / "strip.tif", values, slant, rasters.local_crs(10, 20))
    tried = []
    outcome = bake(tmp_path / "baked", source, advance=tried.append)["imagery"]
    assert sum(tried) < 2 * outcome.tiles
    covers = [t[1] for place, t in stored(tmp_path / "baked", "imagery").items() if place[0] == 13]
    texel_m2 = (40_075_017 / (256 << 13)) ** 2 * np.cos(np.radians(20))
    assert 0.7 < sum(coverage.sum() for coverage in covers) * texel_m2 / (80 * 20_000) <= 1


def test_a_collections_priorities_datums_credits_and_places_carry_over(tmp_path):
    dem(tmp_path / "a.tif", 10, 20)
    dem(tmp_path / "b.tif", 10.01, 20, side=16, pixel=2 * SRTM_DEG, seed=1)
    (collection := tmp_path / "map.xml").write_text(
        '<MapCollection><Map type="heights"><Raster path="a.tif" credit="Søren &amp; Co"/>'
        '<Raster path="b.tif" priority="2" units="ft" datum="ellipsoid"/>'
        '<Raster path="a.tif" priority="5" units="km" visible="false"/></Map>'
        '<Place name="Top" camera="10,20,3000,0,-20"/></MapCollection>',
        encoding="utf-8",
    )
    bake(tmp_path / "baked", collection)
    places = scattered(10, 20, 9000)
    assert (
        np.abs(heights([tmp_path / "baked"], *places) - heights([collection], *places)).max() < 0.1
    )
    catalog = (tmp_path / "baked/data_catalog.xml").read_text(encoding="utf-8")
    assert 'credit="Søren &amp; Co"' in catalog
    assert '<Place name="Top" camera="10,20,3000,0,-20"' in catalog


# The second DEM ends in the open sea. Its shore would be told from what a bake does not record.
@pytest.mark.parametrize(
    ("lon", "lat", "style"),
    [(10, 20, Style()), thorough(179.99, 45, Style(colour="imagery", water=False))],
)
def test_the_pictures_match_from_low_down_and_from_afar(tmp_path, lon, lat, style):
    sources = dem(tmp_path / "dem.tif", lon, lat, side=90), photo(tmp_path / "photo.tif", lon, lat)
    bake(tmp_path / "baked", *sources)
    cameras = [f"{lon},{lat - 0.02},900agl,20,-25", f"{lon},{lat},15000,0,-90", None]
    pictures = []
    for names in (sources, [tmp_path / "baked"], []):
        with Globe(*names) as globe:
            shown = cameras if names else cameras[1:2]
            pictures.append(
                [globe.render(c, size=(320, 200), style=style).astype(float) for c in shown]
            )
    for live, baked in zip(*pictures[:2], strict=True):
        assert np.abs(baked - live).mean() < 2.5
        assert np.percentile(np.abs(baked - live), 99.9) < 25
    assert np.abs(pictures[2][0] - pictures[0][1]).mean() > 10, "the data does not show"


def test_baked_tiles_go_to_the_gpu_as_they_are_stored(tmp_path, open_layers, monkeypatch):
    sources = dem(tmp_path / "dem.tif", 10, 20), photo(tmp_path / "photo.tif", 10, 20, side=400)
    bake(tmp_path / "baked", *sources)
    producer = TileProducer(open_layers(tmp_path / "baked", base=True), compress=True)

    def made(kind, place):
        key = TileKey(kind, Partition.EQUATORIAL, *place)
        rim = GUTTER // 4
        return producer.make(key).texels[np.s_[rim:-rim, rim:-rim] if kind is not HEIGHTS else ...]

    colours = stored(tmp_path / "baked", "imagery")
    edges = {place: tile for place, tile in colours.items() if tile[1] is not None}
    for place, (blocks, coverage, *_) in edges.items():
        whole = coverage.reshape(64, 4, 64, 4).min(axis=(1, 3)) == 1
        assert np.array_equal(made(IMAGERY, place)[whole], blocks[whole])
    monkeypatch.setattr("ekm_viewer.streaming.producer.encode", None)
    for place in colours.keys() - edges:  # Under light, each block gains one of alpha.
        assert np.array_equal(made(ALBEDO, place)[..., 8:], colours[place][0])
    monkeypatch.setattr("cv2.remap", None)
    assert len(colours) > len(edges) > 0
    for place in colours.keys() - edges:
        assert np.array_equal(made(IMAGERY, place), colours[place][0])
    inner = {p: tile[0] for p, tile in stored(tmp_path / "baked").items() if tile[1] is None}
    assert inner
    for place, values in inner.items():
        assert np.abs(made(HEIGHTS, place) - values).max() < 2e-4


def test_the_bc1_path_draws_a_bake_as_the_uncompressed_one_does(tmp_path, open_studio):
    bake(tmp_path / "baked", photo(tmp_path / "photo.tif", 10, 20))
    studios = [
        open_studio(tmp_path / "baked", base=True, size=(320, 200), compress=compress)
        for compress in (False, True)
    ]
    plain, packed = (s.picture(s.above_ground(10, 20, 4000, 0, -90)).astype(float) for s in studios)
    assert plain.std() > 15
    assert np.abs(packed - plain).mean() < 1


def test_the_edge_of_baked_imagery_keeps_its_colour(tmp_path):
    values = np.broadcast_to(np.array([240, 200, 40], np.uint8)[:, None, None], (3, 99, 99))
    source = rasters.write(tmp_path / "flat.tif", values, rasters.north_up(10, 20, SRTM_DEG))
    bake(tmp_path / "baked", source)
    for (level, *_), (blocks, coverage, *_) in stored(tmp_path / "baked", "imagery").items():
        shows = np.s_[:] if coverage is None else coverage > 0.25
        assert np.abs(bc1_picture(blocks)[shows] - [240, 200, 40]).max(initial=0) <= 12, level


def test_heights_between_the_corners_are_not_shifted(tmp_path, open_layers):
    source = rasters.ramp(tmp_path / "ramp.tif", 10, 20, 30, pixel_m=90, side=60)
    bake(tmp_path / "baked", source)
    x, y = (round((angle + 180) / 360 * (256 << 12)) - 8 for angle in (10, 20))
    patch = Patch(Partition.EQUATORIAL, 12, x, y, 16, 16, centred=True)
    live, baked = (open_layers(n).heights.heights_m(patch) for n in (source, tmp_path / "baked"))
    assert np.abs(baked - live).max() < 0.02


@pytest.mark.parametrize("lon", [thorough(10), 180])
def test_bounds_limit_the_bake_and_the_ground_slopes_away_beyond_them(tmp_path, lon):
    source = dem(tmp_path / "dem.tif", lon, 20, side=400)
    bake(tmp_path / "baked", source, bounds=(lon - 0.02, 19.98, lon + 0.02, 20.02))
    for place in stored(tmp_path / "baked"):
        lons, lats = degrees(*place)
        assert max(np.abs((lons - lon + 180) % 360 - 180).min(), np.abs(lats - 20).min()) < max(
            0.05, 360 / (64 << place[0])
        )
    lons, lats = (lon + np.linspace(-0.1, 0.1, 2001) + 180) % 360 - 180, np.full(2001, 20.0)
    live, baked, bare = (heights(n, lons, lats) for n in ([source], [tmp_path / "baked"], []))
    assert np.abs(baked - live)[800:1201].max() < 0.1
    assert np.abs(baked - bare)[:450].max() < 0.1
    assert np.abs(np.diff(baked)).max() < 60  # In steps of 10 m: there is no cliff.
    with pytest.raises(InputError, match=r"dem\.tif: no source has any data within --bounds"):
        bake(tmp_path / "other", source, bounds=(50, 50, 51, 51))
    assert not (tmp_path / "other").exists()


def test_a_resolution_limits_the_levels_and_loses_no_small_sheet(tmp_path):
    source = dem(tmp_path / "dem.tif", 10, 20, side=120)
    assert bake(tmp_path / "baked", source, resolution_m=90)["heights"].spacing_m == pytest.approx(
        76.4, abs=0.1
    )
    assert max(stored(tmp_path / "baked"))[0] == 11
    places = scattered(10, 20, 4000)
    assert np.abs(heights([tmp_path / "baked"], *places) - heights([source], *places)).mean() < 3
    bake(tmp_path / "coarse", source, resolution_m=100_000)
    assert heights([tmp_path / "coarse"], 10, 20) > heights([], 10, 20) + 500


def test_a_world_map_covers_all_partitions_and_another_body_stays_that_body(tmp_path):
    lon, lat = np.meshgrid(np.arange(-178, 180, 4.0), np.arange(88, -90, -4.0))
    values = 9000 * np.cos(np.radians(lat)) * np.sin(np.radians(2 * lon)) + 100 * lat
    mars = "+proj=longlat +R=3396190"
    source = rasters.write(tmp_path / "dem.tif", values, rasters.north_up(-180, 90, 4), mars)
    bake(tmp_path / "baked", source)
    places = scattered(0, 0, 20_000_000, 60)
    assert np.abs(heights([tmp_path / "baked"], *places) - heights([source], *places)).max() < 0.1
    (collection := tmp_path / "earth.xml").write_text(
        '<MapCollection><Map type="heights"><Baked path="baked"/></Map></MapCollection>'
    )
    with pytest.raises(InputError, match="baked for a body with a radius of 3396 km"):
        Globe(collection)


def test_a_bake_can_be_saved_in_a_collection_and_baked_again_with_more(tmp_path, open_layers):
    lons = 179.5, -179.5, -178
    *first, second = (dem(tmp_path / f"{n}.tif", lon, 20, 16, seed=n) for n, lon in enumerate(lons))
    bake(tmp_path / "baked", *first, bounds=(178, 19, 182, 21))
    open_layers(tmp_path / "baked", second, base=True).save(tmp_path / "map.xml", None)
    bake(tmp_path / "both", tmp_path / "map.xml")
    places = np.hstack([scattered(lon, 20, 2000, 30) for lon in lons])
    live = heights([*first, second], *places)
    for name in ("map.xml", "both"):
        assert np.abs(heights([tmp_path / name], *places) - live).max() < 0.1


@pytest.mark.thorough
def test_the_estimate_is_near_the_size_and_writes_nothing(tmp_path):
    sources = (
        dem(tmp_path / "dem.tif", 10, 20, side=200),
        photo(tmp_path / "photo.tif", 10, 20, 600),
    )
    with planned(tmp_path / "baked", *sources) as job:
        guesses = job.estimate()
    assert not (tmp_path / "baked").exists()
    bake(tmp_path / "baked", *sources)
    for role, guess in guesses.items():
        size = sum(path.stat().st_size for path in tmp_path.glob(f"baked/packs/{role.value}*"))
        assert guess.bytes == pytest.approx(size, rel=0.2)
        assert guess.tiles == pytest.approx(len(stored(tmp_path / "baked", role.value)), rel=0.2)


def test_heights_beyond_the_reach_of_the_step_are_refused(tmp_path):
    values = np.full((8, 8), 9e8, np.float32)
    source = rasters.write(tmp_path / "dem.tif", values, rasters.north_up(10, 20, SRTM_DEG))
    with pytest.raises(InputError, match=r"dem\.tif: .* raise --height-step"):
        bake(tmp_path / "baked", source)


def test_a_folder_of_version_1_opens():
    """It was baked from a plateau at 1,234.5 m above the ellipsoid, coloured (200, 120, 40)."""
    with Globe(Path(__file__).with_name("version_1")) as globe:
        assert globe.heights(10.5, 20.5).ellipsoidal_m == pytest.approx(1234.5, abs=0.006)
        picture = globe.render("10.5,20.5,9000,0,-90", size=(32, 32), style=Style(plain=True))
    assert np.abs(picture - [200, 120, 40]).max() <= 4
