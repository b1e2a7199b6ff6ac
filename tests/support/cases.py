"""Further cases of slow tests, which the usual run leaves out to stay short."""

import pytest


def thorough(*values):
    return pytest.param(*values, marks=pytest.mark.thorough)
