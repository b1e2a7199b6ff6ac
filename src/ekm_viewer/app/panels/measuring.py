"""The ruler's figures and its profile."""

import math

import numpy as np
from slimgui import imgui

from ekm_viewer.app.panels import widgets
from ekm_viewer.app.panels.gui import ACCENT
from ekm_viewer.app.ruler import Measurement, Ruler
from ekm_viewer.base.lengths import format_length

_PLOT_EM = 7.0


def measuring(ruler: Ruler, em: float) -> None:
    if (found := ruler.measurement) is None:
        imgui.text("Click the next point." if ruler.places else "Click the ground to measure from.")
    else:
        climb_m, descent_m = found.climb_and_descent_m
        slope_deg = math.degrees(math.atan2(found.rise_m, found.length_m))
        imgui.text(
            f"Distance {format_length(found.length_m)}    Height difference {found.rise_m:+z,.1f} m"
        )
        widgets.note(
            f"Up {climb_m:,.0f} m, down {descent_m:,.0f} m, mean slope {slope_deg:+z.1f}°,"
            f" bearing {found.azimuth_deg:.1f}°"
        )
        _profile(found, em)
    for label, action in (("Undo", ruler.undo), ("Clear", ruler.clear), ("Done", ruler.toggle)):
        if imgui.button(label):
            action()
        imgui.same_line()
    imgui.new_line()


def _profile(found: Measurement, em: float) -> None:
    (left, top), width = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail()[0]
    height, canvas = _PLOT_EM * em, imgui.get_window_draw_list()
    imgui.invisible_button("##profile", (max(width, 1), height + 1.2 * em))
    low_m, high_m = float(found.heights_m.min()), float(found.heights_m.max())
    ends = [f"{value:z,.0f} m" for value in (high_m, low_m)]
    margin = max(imgui.calc_text_size(text)[0] for text in ends) + 0.4 * em
    xs = left + margin + found.along_m / max(found.length_m, 1e-9) * (width - margin)
    ys = top + height * (0.93 - 0.86 * (found.heights_m - low_m) / max(high_m - low_m, 1.0))
    grey, bottom = imgui.get_color_u32(imgui.Col.TEXT_DISABLED), top + height
    fill = imgui.get_color_u32((*ACCENT[:3], 0.3))
    columns = np.arange(round(xs[0]), round(xs[-1]))
    for x, y in zip(columns.tolist(), np.interp(columns, xs, ys).tolist(), strict=True):
        canvas.add_rect_filled((x, y), (x + 1, bottom), fill)
    line = list(zip(xs.tolist(), ys.tolist(), strict=True))
    canvas.add_polyline(line, imgui.get_color_u32(ACCENT), imgui.DrawFlags.NONE, em / 9)
    canvas.add_text((left, top), grey, ends[0])
    canvas.add_text((left, bottom - em), grey, ends[1])
    canvas.add_text((left + margin, bottom + 0.2 * em), grey, "0")
    total = format_length(found.length_m)
    canvas.add_text((left + width - imgui.calc_text_size(total)[0], bottom + 0.2 * em), grey, total)
    if imgui.is_item_hovered():
        at = int(np.abs(xs - imgui.get_mouse_pos()[0]).argmin())
        canvas.add_circle_filled(line[at], em / 4, widgets.WHITE)
        imgui.set_tooltip(f"{found.heights_m[at]:z,.1f} m at {format_length(found.along_m[at])}")
