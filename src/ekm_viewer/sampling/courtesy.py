"""Workers stand aside while the render thread plans.

NumPy gives up Python's global lock in every larger operation. A busy worker takes it each time,
and a plan of a hundred operations would wait for it a hundred times.
"""

import threading
from contextvars import ContextVar

_gate: ContextVar[threading.Event | None] = ContextVar("gate", default=None)


def work_behind(gate: threading.Event) -> None:
    """From now on, `give_way` holds this thread whenever the gate is not set."""
    _gate.set(gate)


def give_way() -> None:
    """Making a tile calls this every few tenths of a millisecond."""
    if (gate := _gate.get()) is not None and not gate.is_set():
        gate.wait()
