"""The controls of a layer of data: its colour map and its range."""

from slimgui import imgui

from ekm_viewer.app.layers import LayerEditor
from ekm_viewer.app.panels import widgets
from ekm_viewer.catalog.colormaps import USUAL_COLORMAPS
from ekm_viewer.layers.layer import Layer

_DRAG_PX = 300
"""A drag of this length moves an end of the range by the span of the data."""


def colouring(editor: LayerEditor, layer: Layer) -> None:
    data = next((one for one in editor.stack.data if layer.id in one.layer_ids), None)
    if data is None:
        return
    changes: dict[str, object] = {}
    imgui.set_next_item_width(-1)
    if imgui.begin_combo("##colormap", widgets.printable(data.colormap)):
        for key, name in enumerate(USUAL_COLORMAPS):
            if widgets.row(name, key, name == data.colormap):
                changes["colormap"] = name
        imgui.end_combo()
    if imgui.button("Reverse"):
        bare = data.colormap.removesuffix("_r")
        changes["colormap"] = f"{bare}_r" if bare == data.colormap else bare
    imgui.same_line()
    if imgui.button("Fit"):
        changes["value_range"] = None
    imgui.set_item_tooltip("The range of most of its values")
    imgui.same_line()
    imgui.set_next_item_width(-1)
    speed, flags = (data.span[1] - data.span[0]) / _DRAG_PX, imgui.SliderFlags.NO_ROUND_TO_FORMAT
    moved, (low, high) = imgui.drag_float2(
        "##range", data.value_range, speed, format="%.5g", flags=flags
    )
    imgui.set_item_tooltip("The values at the map's ends. Drag one, or double-click to type.")
    if moved and low < high:
        changes["value_range"] = low, high
    for one in editor.stack.own_layers if changes else ():  # They go on sharing their scale.
        if one.id in data.layer_ids:
            editor.restyle(one, **changes)
