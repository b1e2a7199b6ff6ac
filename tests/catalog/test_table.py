import pytest

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.table import read_table


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,lon,lat\nZürich,8.5,47.25\nB,-70,-33\nTotal,-61.5,14.25\n", "utf-8"),
        ("LAT,Name,Lon\r\n47.25,Zürich,8.5\r\n\r\n-33,B,-70", "utf-8-sig"),
        ("Latitude (°)\tLongitude (°)\n47,25\t8,5\n−33\t−70\n", "utf-16"),
        ("Survey of 2024;;\n;;\nOrt;Länge;Breite\nZürich;8,5;47,25\nB;-70;-33\n;;\n", "cp1252"),
        ('sep=,\nx, y, note\n"8,5", "47,25", "a\nb"\n-70, -33\n', "utf-8"),
        ("lon_deg|lat_deg|x|y\r8°30′E|47° 15' 0'' N|1|2\rW70|33.0 S|3|4\r", "utf-8"),
    ],
)
def test_tables_read_alike_however_they_were_saved(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    assert list(read_table(tmp_path / "a.csv").places.values()) == [(8.5, 47.25), (-70, -33)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251", "shift_jis"])
def test_a_table_is_written_as_it_came_and_text_stays_text(tmp_path, encoding):
    text = 'Title\r\nid;lon;lat;source\r\n007;-8,5;47;Жук\r\n\r\n=1+1;1;2;"a;b"\r\n@x;;\r\n'
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    read_table(tmp_path / "a.csv").write(
        tmp_path / "b.csv", ["h", "source"], [(-1.5, "-a.tif"), (2.0, "")]
    )
    assert (tmp_path / "b.csv").read_bytes().decode(encoding).split("\r\n") == [
        "Title",
        "id;lon;lat;source;h_2;source_2",
        "007;-8,5;47;Жук;-1,500;'-a.tif",
        "",
        '\'=1+1;1;2;"a;b";2,000;',
        "'@x;;;;;",
        "",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat\n1,2\n3,north\n", "line 3: 'north' is not a latitude"),
        ("lon,lat\n8,5,47,25\n", "line 2: the row has more cells"),
        ("x,y\n457000,4372000\n", "line 2: .* not on the globe"),
        ("lon,lat\n47 N,8 E\n", "line 2: '47 N' is not a longitude"),
        ("lon,lat\ninf,1\n", "line 2: 'inf'"),
        ("lon,lat\nnan,1\n", "no row"),
        ('lon,lat,note\n1,2,"open\n3,4,x\n', "broken CSV"),
        ("1,2\n3,4\n", "Call those columns lon and lat"),
        ("lon,lat,latitude\n1,2,3\n", "several columns"),
        ("lon,lat\n", "no row"),
    ],
)
def test_a_bad_table_names_the_line_and_the_cause(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read_table(tmp_path / "a.csv")


def test_a_number_in_brackets_is_not_taken_as_positive(tmp_path):
    (tmp_path / "a.csv").write_text("lon,lat\n(107.105),38.961\n")
    with pytest.raises(InputError, match=r"line 2: '\(107.105\)' may be a negative longitude"):
        read_table(tmp_path / "a.csv")


def test_a_header_may_have_its_accents_apart_from_its_letters(tmp_path):
    (tmp_path / "a.csv").write_text("La\u0308nge,Breite\n8.5,47\n", "utf-8")
    assert list(read_table(tmp_path / "a.csv").places.values()) == [(8.5, 47)]
