"""Finding towns by name."""

import pytest

from ekm_viewer.providers.gazetteer import find_towns


@pytest.mark.parametrize(
    ("text", "title"),
    [
        ("Paris", "Paris, France"),
        (" paris ,UNITED states", "Paris, United States"),
        ("Paris, USA", "Paris, United States"),
        ("sao paulo", "São Paulo, Brazil"),
        ("Lodz", "Łódź, Poland"),
        ("Tromso", "Tromsø, Norway"),
        ("Xi'an", "Xi’an, China"),
        ("Lóndon", "London, United Kingdom"),
        ("St Petersburg", "Saint Petersburg, Russia"),
        ("New York", "New York City, United States"),
        ("York", "York, United Kingdom"),
        ("janeiro", "Rio de Janeiro, Brazil"),
    ],
)
def test_the_best_match_comes_first(text, title):
    assert find_towns(text, 3)[0].title == title


@pytest.mark.parametrize("text", ["", " , ", "Lilliput", "Paris, Peru", ", Germany", "-107.1, 38"])
def test_other_text_finds_nothing(text):
    assert find_towns(text, 3) == []
