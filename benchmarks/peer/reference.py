"""The tests' oracle, which knows the source files and nothing of either renderer."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from support import oracle

__all__ = ["oracle"]
