"""Elements of a collection file, with values spelt as they are read."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from pathlib import Path
from xml.etree.ElementTree import Element

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.paths import shown

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MAX_STEPS_UP = 2


@dataclass(frozen=True)
class Writer:
    folder: Path
    """The collection's, which paths start from."""

    def element(self, tag: str, /, **attributes: object) -> Element:
        texts = {name: self.text(value) for name, value in attributes.items() if value is not None}
        for text in texts.values():
            if bad := _NOT_IN_XML.search(text):
                raise InputError(
                    f"{shown(text)!r} holds {bad[0]!r}, which XML cannot. Rename it without that."
                )
        return Element(tag, texts)

    def text(self, value: object) -> str:
        match value:
            case Path():
                return self.path(value)
            case Enum():
                return str(value.value)
            case datetime():
                return value.isoformat()
            case bool():
                return str(value).lower()
            case tuple():
                return ",".join(map(self.text, value))
            case float():
                return number_text(value)
        return str(value)

    def path(self, path: Path) -> str:
        """Relative if it is near, so that a project's folder can be moved."""
        near, folder = path.absolute(), self.folder.absolute()
        if near.is_relative_to(folder) and ".." not in near.relative_to(folder).parts:
            path = near.relative_to(folder)
        else:
            # ".." leaves a linked folder by its real parent. A linked file keeps its side files.
            path = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
            with suppress(ValueError):  # On another drive.
                relative = Path(os.path.relpath(path, folder.resolve()))
                steps_up = relative.parts.count("..")
                if steps_up <= min(_MAX_STEPS_UP, len(folder.resolve().parts) - 2):
                    path = relative
        text = path.as_posix()
        if "\\" in text or text != text.rstrip():
            raise InputError(
                f"'{path}' holds a backslash or ends in a space, which a collection cannot spell."
                " Rename it."
            )
        # Bare, it would be trimmed, or read as a home folder or as the name of a datum.
        return f"./{text}" if re.match(r"[\s~]|(egm96|ellipsoid)$", text.lower()) else text


def number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
