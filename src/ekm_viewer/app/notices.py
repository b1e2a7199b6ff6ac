"""Short messages for the user, which go away by themselves."""

import logging
import time
from dataclasses import dataclass

_SHOWN_S = {False: 6.0, True: 20.0}
_MAX_COUNT = 4


@dataclass(frozen=True)
class Notice:
    text: str
    is_problem: bool
    until_s: float


class Notices(logging.Handler):
    """As a log handler, it shows each warning once. Any thread may tell it something."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._notices: tuple[Notice, ...] = ()
        self._warned: set[str] = set()

    @property
    def current(self) -> list[Notice]:
        return [notice for notice in self._notices if notice.until_s > time.monotonic()]

    def tell(self, text: str, is_problem: bool = False) -> None:
        others = [notice for notice in self.current if notice.text != text]
        new = Notice(text, is_problem, time.monotonic() + _SHOWN_S[is_problem])
        self._notices = (*others, new)[-_MAX_COUNT:]

    def dismiss(self, notice: Notice) -> None:
        self._notices = tuple(other for other in self._notices if other is not notice)

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._warned:
            self._warned.add(text)
            self.tell(text, is_problem=True)
