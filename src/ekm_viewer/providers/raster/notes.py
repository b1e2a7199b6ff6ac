"""What had to be assumed while a raster was understood."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def assume(self, text: str) -> None:
        self.assumptions.append(text)

    def warn(self, text: str) -> None:
        """For an assumption that may well be wrong."""
        self.assumptions.append(text)
        self.warnings.append(text)
