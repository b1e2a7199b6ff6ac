"""The towns that the go-to box offers as one types."""

from functools import partial

from ekm_viewer.app.tasks import BackgroundTasks
from ekm_viewer.providers.gazetteer import Town, find_towns

_MOST = 6


class Suggestions:
    def __init__(self, tasks: BackgroundTasks) -> None:
        self._tasks, self._text, self._is_searching = tasks, "", False
        self._towns: list[Town] = []

    def of(self, text: str) -> list[Town]:
        """It never waits: until a search is done, they are those of an earlier text."""
        if text != self._text and not self._is_searching:
            self._text, self._is_searching = text, True
            self._tasks.run(partial(find_towns, text, _MOST), self._take)
        return self._towns

    def _take(self, towns: list[Town]) -> None:
        self._towns, self._is_searching = towns, False
