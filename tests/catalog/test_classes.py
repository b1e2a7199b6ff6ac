"""Tables from codes to surfaces, as users write them."""

import numpy as np
import pytest

from ekm_viewer import InputError
from ekm_viewer.catalog.class_table import classes

WATER, SNOW, FOREST, BUILT, BARE, NONE, UNKNOWN = 0, 1, 2, 7, 8, 10, 11
CODES = np.array([-1, 1, 2, 9, 10, 19, 20])
EXPECTED = [UNKNOWN, WATER, BUILT, UNKNOWN, FOREST, FOREST, UNKNOWN]


@pytest.mark.parametrize(
    "text", ["1=water,2=built,10-19=forest", " 10, 11 – 19 = Trees; 2=URBAN; 1=Open water;"]
)
def test_a_list_gives_codes_and_ranges_their_surfaces(text):
    assert classes(text).surfaces(CODES).tolist() == EXPECTED


def test_common_names_stand_for_surfaces():
    table = classes("1=ice,2=Barren Land (Rock/Sand/Clay),3=no data,4=deciduous")
    assert table.surfaces(np.arange(1, 5)).tolist() == [SNOW, BARE, NONE, FOREST]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("1,water\n2,built\n10-19,forest", "utf-8"),
        ("Légende 2020\r\n\r\nSURFACE;Code\r\nWater;1,0\r\nUrban;2\r\nTrees;10-19\r\n;", "cp1252"),
        ("OID\tValue\tCount\tName\n0\t1\t7\tlake\n1\t2\t9\ttown\n2\t10-19\t3\twoods\n", "utf-16"),
        ("code,was,surface\n1,ice,water\n2,sand,built\n10-19,crops,forest\n", "utf-8-sig"),
        ("code;name;area\n1;water;0,5\n2;built;0,6\n10-19;forest;0,7\n", "ascii"),
        ("# 3 kinds of water\n1 water\n2 built\n10-19 forest\n", "ascii"),
    ],
)
def test_a_file_is_read_as_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    assert classes("a.csv", tmp_path).surfaces(CODES).tolist() == EXPECTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("nlcb", "Did you mean 'nlcd'"),
        ("1=forrest", "Did you mean 'forest'"),
        ("1=non-forest", "is not a surface"),
        ("1=trees and crops", "could be forest or crops"),
        ("1-5=water,3=snow", "code 3 has two surfaces"),
        ("1=water,2", "code 2 has no surface"),
        ("9-1=water", "'9-1' is not a code"),
        ("absent.csv", "absent.csv: no such file"),
    ],
)
def test_a_wrong_list_names_the_fault(text, words):
    with pytest.raises(InputError, match=words):
        classes(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,watr\n2,built\n", "a.csv, line 1: 'watr'"),
        ("#N/A,water\n2,built\n", "a.csv, line 1: '#N/A' is not a code"),
        ("code,surface\n1,water\n2.5,built\n3,snow", "a.csv, line 3: '2.5' is not a code"),
        ("0,11,water\n1,12,snow\n", "a.csv: .*Title them code and surface"),
        ("lon,lat\n1,2\n", "a.csv: no row has a code and a surface"),
    ],
)
def test_a_wrong_file_names_the_line(tmp_path, text, words):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        classes("a.csv", tmp_path)
