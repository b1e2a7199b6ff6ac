"""The layers of a service that has several, for the user to choose from."""

from collections.abc import Sequence

from ekm_viewer.base.plain_text import plain_line
from ekm_viewer.providers.pasted import OfferedLayer


class Offer:
    def __init__(self, layers: Sequence[OfferedLayer]) -> None:
        self.layers = layers
        self.chosen: set[OfferedLayer] = set()
        self._search, self._found = "", layers

    @property
    def search(self) -> str:
        return self._search

    @search.setter
    def search(self, text: str) -> None:
        if text != self._search:
            words, self._search = text.casefold().split(), text
            texts = ((one, f"{one.title} {one.name}".casefold()) for one in self.layers)
            self._found = [one for one, own in texts if all(word in own for word in words)]

    @property
    def found(self) -> Sequence[OfferedLayer]:
        """Those that have every word of the search in their title or name."""
        return self._found


def caption(layer: OfferedLayer) -> str:
    """Titles repeat within a service, and names do not."""
    title, name = plain_line(layer.title), plain_line(layer.name)
    return f"{title}  ({name})" if title and title != name else name
