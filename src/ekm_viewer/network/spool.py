"""The answers that one job has had, in a folder where all its processes find them."""

import json
import shutil
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from ekm_viewer.base.digest import digest
from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.network.answer import Answer, is_conditional
from ekm_viewer.network.keyless import keys_cut_out, keys_put_back

_UNBOUNDED = 1 << 60


class Spool:
    """It keeps gaps, refusals and no-store answers too, so that nothing is asked for twice.

    One process fills it first. What that missed, workers ask for in turns: each holds one of as
    many file locks as a host may have connections, and hangs up before it lets go.
    """

    def __init__(self, folder: Path, takes_turns: bool) -> None:
        self._folder, self._takes_turns = folder, takes_turns
        self._disk = DiskCache(folder, _UNBOUNDED)

    def answer(
        self,
        url: str,
        headers: Mapping[str, str],
        ask: Callable[[], Answer],
        hang_up: Callable[[], None],
    ) -> Answer:
        key = f"{headers.get('Range')} {url}"
        if found := self._kept(key, url, headers):
            return found
        with ExitStack() as turn:
            if self._takes_turns and self._folder.is_dir():
                self._take_turn(key, turn)
                turn.callback(hang_up)
                if found := self._kept(key, url, headers):
                    return found
            found = ask()
            head = json.dumps(
                [found.status, found.requested_s, found.received_s, {**found.headers}]
            )
            if self._folder.is_dir():  # Otherwise the job has ended.
                self._disk.put_bytes(key, keys_cut_out(f"{head}\n".encode() + found.body, url))
            return found

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _take_turn(self, key: str, turn: ExitStack) -> None:
        import filelock  # It is slow to import, and so is requests.

        from ekm_viewer.network.connections import MAX_CONNECTIONS

        number = int(digest(key), 16) % MAX_CONNECTIONS
        with suppress(OSError, NotImplementedError):  # Some file systems have no locks.
            turn.enter_context(filelock.FileLock(self._folder / f"{number}.lock"))

    def _kept(self, key: str, url: str, headers: Mapping[str, str]) -> Answer | None:
        from requests.structures import CaseInsensitiveDict

        if (entry := self._disk.get_bytes(key)) is None:
            return None
        head, _, body = keys_put_back(entry, url).partition(b"\n")
        status, requested_s, received_s, fields = json.loads(head)
        if status == 304 and not is_conditional(headers):
            return None
        return Answer(status, CaseInsensitiveDict(fields), body, requested_s, received_s)
