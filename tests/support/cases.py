"""Further cases of slow tests, which the usual run leaves out to stay short."""

import pytest


def thorough(*values):
    return pytest.param(*values, marks=pytest.mark.thorough)


def few(cases, usual):
    """All the cases, of which only those at the `usual` indexes are in the usual run."""
    cases = [case if isinstance(case, tuple) else (case,) for case in cases]
    assert max(usual) < len(cases)
    return [(pytest.param if n in usual else thorough)(*case) for n, case in enumerate(cases)]
