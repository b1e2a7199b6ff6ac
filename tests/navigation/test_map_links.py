import pytest

from ekm_viewer import InputError
from ekm_viewer.navigation.map_links import parse_map_place


@pytest.mark.parametrize(
    "text",
    [
        "48.858370, 2.294481",
        " (48.85837009999999, 2.2944813)\n",
        "https://www.google.com/maps/@48.85837,2.294481,17z?entry=ttu",
        "https://www.google.fr/maps/place/Tour+Eiffel/@48.85,2.28,17z/data=!3m1!4b1!8m2!3d48.85837!4d2.294481!16z",
        "google.com/maps/place/48.85837,2.294481",
        "https://www.google.com/maps/search/?api=1&query=48.85837%2C2.294481",
        "https://maps.google.com/?q=48.85837,+2.294481",
        "https://earth.google.com/web/@48.85837,2.294481,35a,900d,35y,0h,0t,0r",
        "https://www.openstreetmap.org/#map=17/48.85837/2.29448",
        "https://www.openstreetmap.org/?mlat=48.85837&mlon=2.29448#map=5/40/9",
        "https://www.bing.com/maps?cp=48.85837%7E2.294481&lvl=16.0",
        "https://maps.apple.com/?q=Tower&ll=48.85837,2.294481&z=17",
        "https://yandex.com/maps/10502/paris/?ll=2.294481%2C48.85837&z=17",
        "https://example.org/map#12.5/48.85837/2.294481/30/60",
        "geo:48.85837,2.294481?z=17",
    ],
)
def test_the_eiffel_tower_as_web_maps_give_it(text):
    assert parse_map_place(text)[:2] == pytest.approx((2.29448, 48.85837), abs=1e-5)


def test_the_zoom_gives_the_size_of_the_view():
    """At zoom 10 on 60°, a pixel is 76.4 m."""
    assert parse_map_place("https://osm.org/#map=10/60/-7") == pytest.approx(
        (-7, 60, 384 * 76.44), 1e-3
    )
    assert parse_map_place("https://google.com/maps/@-33.9,151.2,800m/data=!3m1!1e3") == (
        151.2,
        -33.9,
        400,
    )


@pytest.mark.parametrize(
    "text", ["2.29, 48.86", "2.294481,48.858370", "-121.76037, 46.85289", "St. Moritz", "1,2,3,4,5"]
)
def test_other_text_is_left_to_be_read_with_the_longitude_first(text):
    assert parse_map_place(text) is None


@pytest.mark.parametrize("text", ["https://maps.app.goo.gl/Ab12", "https://osm.org/#map=5/95/10"])
def test_an_address_without_a_position_says_what_to_do(text):
    with pytest.raises(InputError, match="Open it in a browser"):
        parse_map_place(text)
