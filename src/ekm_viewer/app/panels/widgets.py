"""Small pieces that several panels use."""

from slimgui import imgui

from ekm_viewer.app.panels.gui import ACCENT, Pair
from ekm_viewer.app.saving import Saver

WHITE, SHADE, RED = 0xFFFFFFFF, 0xB0000000, 0xFF4A55F0
"""In ImGui's order: alpha, blue, green, red."""
MAX_ROWS = 300


def printable(text: str) -> str:
    """A file's name may hold bytes that are no characters."""
    return text.encode(errors="replace").decode().replace("\0", " ")


def toggle(label: str, is_on: bool) -> bool:
    """A button that shows a state. Returns whether it was pressed."""
    imgui.push_style_color(
        imgui.Col.BUTTON, ACCENT if is_on else imgui.get_style().colors[imgui.Col.BUTTON]
    )
    pressed = imgui.button(label)
    imgui.pop_style_color()
    return pressed


def row(text: str, key: int, is_selected: bool = False, width: float = 0.0) -> bool:
    """A line to click. The text is no label, in which ImGui would read ## as markup."""
    pressed, _ = imgui.selectable(f"##row{key}", is_selected, size=(width, 0))
    (left, top), (right, bottom) = imgui.get_item_rect_min(), imgui.get_item_rect_max()
    at = left + imgui.get_style().item_spacing[0] / 2, (top + bottom - imgui.get_font_size()) / 2
    imgui.push_clip_rect((left, top), (right, bottom), True)
    imgui.get_window_draw_list().add_text(at, imgui.get_color_u32(imgui.Col.TEXT), printable(text))
    imgui.pop_clip_rect()
    return pressed


def note(text: str) -> None:
    imgui.push_style_color(imgui.Col.TEXT, imgui.get_style().colors[imgui.Col.TEXT_DISABLED])
    imgui.text_wrapped(printable(text))
    imgui.pop_style_color()


def text_box(key: str, hint: str, text: str) -> tuple[bool, str]:
    """Returns whether Enter confirmed it, and the text."""
    flags = imgui.InputTextFlags.AUTO_SELECT_ALL
    _, text = imgui.input_text_with_hint(f"##{key}", hint, printable(text), flags)
    keys = imgui.Key.KEY_ENTER, imgui.Key.KEY_KEYPAD_ENTER
    return imgui.is_item_deactivated() and any(map(imgui.is_key_down, keys)), text


def entry(key: str, hint: str, text: str, button: str) -> tuple[bool, str]:
    """A text box with a button. Returns whether either confirmed it, and the text."""
    padding = imgui.get_style().frame_padding[0]
    imgui.set_next_item_width(-imgui.calc_text_size(button)[0] - 3 * padding)
    entered, text = text_box(key, hint, text)
    imgui.same_line()
    return imgui.button(f"{button}##{key}-button") or entered, text


def save_box(key: str, saver: Saver) -> None:
    confirmed, saver.name = entry(key, "File name", saver.name, "Save")
    if confirmed:
        saver.save()
    if saver.dialogs.is_available and imgui.button(f"Save as…##{key}"):
        saver.save_as()


def outlined(at: Pair, text: str, pivot: Pair = (0, 0), wrap: float = 0.0) -> None:
    """Text straight on the picture, readable on any ground."""
    text, canvas = printable(text), imgui.get_background_draw_list()
    width, height = imgui.calc_text_size(text, wrap_width=wrap or -1.0)
    x, y = round(at[0] - pivot[0] * width), round(at[1] - pivot[1] * height)
    for dx, dy, colour in (
        (-1, 0, SHADE),
        (1, 0, SHADE),
        (0, -1, SHADE),
        (0, 1, SHADE),
        (0, 0, WHITE),
    ):
        canvas.add_text(
            imgui.get_font(), imgui.get_font_size(), (x + dx, y + dy), colour, text, wrap
        )
