"""Small pieces that several panels use."""

from slimgui import imgui

from ekm_viewer.app.panels.gui import ACCENT, Pair
from ekm_viewer.app.saving import Saver

WHITE, SHADE, RED = 0xFFFFFFFF, 0xB0000000, 0xFF4A55F0
"""In ImGui's order: alpha, blue, green, red."""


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


def row(text: str, key: int) -> bool:
    """A line to click. The text is no label, in which ImGui would read ## as markup."""
    start = imgui.get_cursor_pos()
    pressed, _ = imgui.selectable(f"##row{key}")
    imgui.set_cursor_pos(start)
    imgui.text(printable(text))
    return pressed


def note(text: str) -> None:
    imgui.push_style_color(imgui.Col.TEXT, imgui.get_style().colors[imgui.Col.TEXT_DISABLED])
    imgui.text_wrapped(printable(text))
    imgui.pop_style_color()


def entry(key: str, hint: str, text: str, button: str) -> tuple[bool, str]:
    """A text box with a button. Returns whether either confirmed it, and the text."""
    padding = imgui.get_style().frame_padding[0]
    imgui.set_next_item_width(-imgui.calc_text_size(button)[0] - 3 * padding)
    _, text = imgui.input_text_with_hint(
        f"##{key}", hint, printable(text), imgui.InputTextFlags.AUTO_SELECT_ALL
    )
    keys = imgui.Key.KEY_ENTER, imgui.Key.KEY_KEYPAD_ENTER
    entered = imgui.is_item_deactivated() and any(map(imgui.is_key_down, keys))
    imgui.same_line()
    return imgui.button(f"{button}##{key}-button") or entered, text


def save_box(key: str, saver: Saver) -> None:
    confirmed, saver.name = entry(key, "File name", saver.name, "Save")
    if confirmed:
        saver.save()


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
