"""Progress bars, on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

Advance = Callable[[float], None]

_LOG_EVERY_S = 60.0


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float], Advance]]:
    """Gives a function that starts a bar, from its title and its total.

    A log file cannot show a bar move, so it gets a line every minute.
    """
    from rich import console, progress  # Commands without a bar should not wait for this import.

    screen = console.Console(stderr=True)
    columns = progress.Progress.get_default_columns()[:-1]
    with progress.Progress(*columns, "{task.fields[left]}", console=screen) as bars:

        def start(title: str, total: float) -> Advance:
            if not total:
                return lambda _: None
            bar, started = bars.add_task(title, total=total, left=""), time.monotonic()
            done, logged = 0.0, started

            def advance(amount: float) -> None:
                nonlocal done, logged
                done, now = done + amount, time.monotonic()
                # The mean rate of all so far: a bake advances in steps of many seconds.
                left_s = (now - started) * max(total - done, 0) / max(done, 1e-9)
                count = f"{done:,.0f}/{total:,.0f}, " if total > 1 else ""
                left = f"{count}{timedelta(seconds=round(left_s))} left"
                bars.update(bar, completed=done, left=left)
                if not screen.is_terminal and now - logged > _LOG_EVERY_S:
                    logged = now
                    screen.print(f"{title}: {done / total:.1%}, {left}")

            return advance

        yield start


@contextmanager
def progress_bar(title: str, total: float) -> Iterator[Advance]:
    with progress_bars() as start:
        yield start(title, total)
