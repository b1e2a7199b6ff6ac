"""The divider of a swipe, with the names of its two layers."""

from slimgui import imgui

from ekm_viewer.app.panels import widgets
from ekm_viewer.app.panels.gui import Gui
from ekm_viewer.app.viewer import Viewer

_GRIP_EM = 0.9


def divider(gui: Gui, viewer: Viewer, bottom: float) -> None:
    """It can be dragged anywhere along its length. The panels lie over it."""
    if (
        pair := viewer.loop.scene.stack.swipe
    ) is None or not viewer.loop.resolved_style.needs_imagery:
        return
    width, radius, canvas = gui.size[0], _GRIP_EM * gui.em, imgui.get_background_draw_list()
    x, y = viewer.loop.scene.divider * width, bottom / 2
    with gui.handle("Divider", (x - radius, 0), (2 * radius, bottom)):
        imgui.invisible_button("##divider", (2 * radius, max(bottom, 1)))
        if imgui.is_item_active():
            viewer.loop.change(divider=min(max(imgui.get_mouse_pos()[0] / width, 0.0), 1.0))
    for colour, thickness in ((widgets.SHADE, gui.em / 4), (widgets.WHITE, gui.em / 8)):
        canvas.add_line((x, 0), (x, bottom), colour, thickness)
    canvas.add_circle_filled((x, y), radius, widgets.WHITE)
    for side, layer in zip((-1, 1), pair, strict=True):
        base, half = x + side * 0.2 * radius, 0.4 * radius
        canvas.add_triangle_filled(
            (base, y - side * half),
            (x + side * 0.7 * radius, y),
            (base, y + side * half),
            widgets.SHADE,
        )
        name = widgets.printable(layer.name)
        (long, high), pad = imgui.calc_text_size(name), gui.em / 3
        left = x + side * (1.4 * radius + pad + long / 2) - long / 2
        box = (left - pad, y - high / 2 - pad), (left + long + pad, y + high / 2 + pad)
        canvas.add_rect_filled(*box, widgets.SHADE, pad)
        canvas.add_text((round(left), round(y - high / 2)), widgets.WHITE, name)
