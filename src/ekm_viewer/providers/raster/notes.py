"""What had to be assumed while a raster was understood."""

from dataclasses import dataclass, field

WARNING_TAG = "EKM_WARNING"
"""In a raster that we made of the user's file: what to tell whenever it is opened."""


@dataclass
class Notes:
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_amended: bool = False
    """Whether the pixels are read otherwise than the raster's header has it."""

    def assume(self, text: str) -> None:
        self.assumptions.append(text)

    def amend(self, text: str, is_doubtful: bool = False) -> None:
        self.is_amended = True
        (self.warn if is_doubtful else self.assume)(text)

    def warn(self, text: str) -> None:
        """For an assumption that may well be wrong."""
        self.assumptions.append(text)
        self.warnings.append(text)
