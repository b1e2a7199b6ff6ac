import pytest

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Arguments, Datum, Role
from ekm_viewer.collection.arguments import gather
from ekm_viewer.collection.reading import read_collection

XML = """<MapCollection>
  <Map name="Relief" type="heights">
    <Raster path="lidar\\*.tif" priority="1" units="us-ft" datum="ellipsoid" credit="Zürich"/>
  </Map>
  <Place name="Töss" camera="8.7,47.5,300agl,10,-15"/>
</MapCollection>
"""


@pytest.fixture
def save(tmp_path):
    folder = tmp_path / "survey [2024]"
    (folder / "lidar").mkdir(parents=True)
    for name in ("b.tif", "a.tif", "a.tif.aux.xml", "._a.tif"):
        (folder / "lidar" / name).touch()

    def save_it(text, encoding="utf-8"):
        (folder / "map.xml").write_bytes(text.encode(encoding))
        return folder / "map.xml"

    return save_it


def test_a_collection_is_read(save):
    collection = read_collection(save(XML))
    assert [path.name for path in collection.entries[0].files] == ["a.tif", "b.tif"]
    entry, place = collection.entries[0], collection.places[0]
    assert (entry.role, entry.priority, entry.datum) == (Role.HEIGHTS, 1, Datum.ELLIPSOID)
    assert (entry.credit, entry.read_options.units) == ("Zürich", "us-ft")
    assert (place.name, place.viewpoint.camera.alt_m, place.viewpoint.above_ground) == (
        "Töss",
        300,
        True,
    )


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (XML, "utf-8-sig"),
        (XML, "utf-16"),
        (XML, "utf-16-be"),
        ('<?xml version="1.0" encoding="windows-1252"?>' + XML, "cp1252"),
        ('<?xml version="1.0" encoding="GB18030"?>' + XML, "gb18030"),
        ('\n <?xml version="1.0" encoding="UTF-16"?>' + XML.replace("\n", "\r\n"), "utf-8"),
        (XML.replace("Raster path", "RASTER Path").replace("heights", " Heights "), "utf-8"),
    ],
)
def test_other_encodings_and_letter_case_read_alike(save, text, encoding):
    clean = read_collection(save(XML))
    assert read_collection(save(text, encoding)) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</Map>", "</Mop>", "line 4: broken XML"),
        ("priority", "priorty", "line 3: 'priorty' .* Did you mean 'priority'"),
        ("<Raster", "<Rastr", "line 3: .* Did you mean 'Raster'"),
        ('"1"', '"high"', "line 3: .* not a whole number"),
        ("us-ft", "cubits", "line 3: units: 'cubits' is not a unit"),
        ("ellipsoid", "navd88", "line 3: datum: 'navd88' is not a datum"),
        ("lidar\\*", "gone", "line 3: .*gone.tif: no such file"),
        ("lidar\\*", "gone*", "line 3: .* no raster file is there"),
        (' type="heights"', "", "line 2: <Map> has no type"),
        ("47.5", "147.5", "line 5: camera: the latitude is 147.5"),
        ("<MapCollection>", '<MapCollection version="3">', "Upgrade ekm-viewer"),
        ("<MapCollection>", '<!DOCTYPE a [<!ENTITY b "c">]><MapCollection>', "entities"),
        (XML, " \n", "empty"),
    ],
)
def test_a_fault_names_the_file_the_line_and_the_cause(save, old, new, message):
    with pytest.raises(InputError, match=rf"map\.xml.*{message}"):
        read_collection(save(XML.replace(old, new)))


def test_an_undeclared_code_page_is_refused_and_not_guessed(save):
    with pytest.raises(InputError, match=r"line 3: .* Save it as UTF-8"):
        read_collection(save(XML, "cp1252"))


def test_the_built_in_earth_fills_only_the_roles_that_a_collection_lacks(save):
    path = save(XML)

    def built_in(*sources, **options):
        return {
            entry.role for entry in gather(Arguments(sources, **options)).entries if entry.built_in
        }

    assert built_in(str(path)) == {Role.IMAGERY}
    assert built_in(str(path.parent / "lidar")) == {Role.HEIGHTS, Role.IMAGERY}
    assert built_in(str(path), base=False) == set()
