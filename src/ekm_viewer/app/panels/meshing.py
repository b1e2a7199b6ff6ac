"""The settings of the mesh: the mesher, its parameters, and ways to inspect its work."""

from slimgui import imgui

from ekm_viewer.app.panels import widgets
from ekm_viewer.app.viewer import Viewer
from ekm_viewer.meshers.choice import MESHERS
from ekm_viewer.meshers.mesher import Parameter, Value

_SLIDER = imgui.SliderFlags.ALWAYS_CLAMP | imgui.SliderFlags.LOGARITHMIC


def meshing(viewer: Viewer) -> None:
    mesher, names = viewer.loop.mesher, list(MESHERS)
    changed, index = imgui.combo("Mesher", names.index(mesher.name), names)
    if changed:
        viewer.choose_mesher(names[index])
    for parameter in mesher.parameters:
        value = mesher.settings[parameter.name]
        if (new := _edited(parameter, value)) != value:
            viewer.choose_mesher(mesher.text_with({parameter.name: new}))
        imgui.set_item_tooltip(parameter.about)
    for label, name in (("Wireframe", "wireframe"), ("Level colours", "level_colours")):
        changed, is_on = imgui.checkbox(label, getattr(viewer.loop.scene.style, name))
        if changed:
            viewer.restyle(**{name: is_on})
        imgui.same_line()
    if imgui.checkbox("Freeze", viewer.loop.scene.frozen is not None)[0]:
        viewer.toggle_freezing()
    widgets.note(f"{viewer.triangles:,} triangles with --mesher {mesher}")


def _edited(parameter: Parameter, value: Value) -> Value:
    label, choices = parameter.name.capitalize(), list(parameter.choices)
    if isinstance(value, str):
        return choices[imgui.combo(label, choices.index(value), choices)[1]]
    moved, number = imgui.slider_float(label, value, *parameter.span, "%.2f", _SLIDER)
    return number if moved else value
