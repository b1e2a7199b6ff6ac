"""The page that offers the layers of a service."""

from slimgui import imgui

from ekm_viewer.app.offer import Offer, caption
from ekm_viewer.app.panels import widgets
from ekm_viewer.app.viewer import Viewer

_LIST_EM = 16.0


def offer_list(viewer: Viewer, offer: Offer, em: float) -> None:
    widgets.note(f"This service has {len(offer.layers):,} layers. Click one to add it.")
    imgui.set_next_item_width(-4.5 * em)
    entered, offer.search = widgets.text_box("search", "Search", offer.search)
    imgui.same_line()
    if imgui.button("Close", (-1, 0)):
        viewer.offer = None
    if entered and len(offer.found) == 1:
        viewer.take_offer(offer, offer.found[0])
    rows = offer.found[: widgets.MAX_ROWS]
    height = (len(rows) + 1) * imgui.get_text_line_height_with_spacing()
    imgui.begin_child("layers", (0, min(height, _LIST_EM * em)))
    for number, layer in enumerate(rows):
        if widgets.row(caption(layer), number, layer in offer.chosen):
            viewer.take_offer(offer, layer)
        imgui.set_item_tooltip(caption(layer))
    if not rows:
        widgets.note("No layer has those words.")
    imgui.end_child()
    if (more := len(offer.found) - len(rows)) > 0:
        widgets.note(f"And {more:,} more. Search to find them.")
