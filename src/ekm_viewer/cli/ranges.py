"""Numbers within a range, as options."""

import math
from typing import Any

import click


class FiniteRange(click.FloatRange):
    """click's own lets NaN through, as it is neither under nor over any bound."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not math.isfinite(number := super().convert(value, param, ctx)):
            self.fail(
                f"{value} is not a number. Give one from {self.min} to {self.max}.", param, ctx
            )
        return number
