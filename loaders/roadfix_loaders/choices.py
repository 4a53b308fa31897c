"""What the operator tells a load, and what the load tells the operator."""

from dataclasses import dataclass, field
from enum import StrEnum

from roadfix.model import Mode


class Crossings(StrEnum):
    """What it means that two roads cross where the map does not show a junction."""

    BRIDGES = "bridges"
    JUNCTIONS = "junctions"


@dataclass(frozen=True)
class Choices:
    """The flags of `roadfix load`. What is None or empty is recognised from the files."""

    crs: str | None = None
    encoding: str | None = None
    mode: Mode | None = None
    layers: tuple[str, ...] = ()
    name_field: str | None = None
    class_field: str | None = None
    level_field: str | None = None
    direction_field: str | None = None
    direction_values: str | None = None
    speed_field: str | None = None
    speeds_in_mph: bool = False
    leave_out: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    join_m: float | None = None
    crossings: Crossings | None = None

    def named_fields(self) -> dict[str, str]:
        """The field that each flag names, by flag."""
        flags = {
            "--name-field": self.name_field,
            "--class-field": self.class_field,
            "--level-field": self.level_field,
            "--direction-field": self.direction_field,
            "--speed-field": self.speed_field,
        }
        return {flag: name for flag, name in flags.items() if name}


@dataclass
class Summary:
    """What a load chose and dropped, and what it doubts."""

    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def begin(self, heading: str) -> None:
        self.lines.append(heading)

    def tell(self, topic: str, text: str) -> None:
        self.lines.append(f"  {topic:<12}{text}")

    def warn(self, text: str) -> None:
        self.warnings.append(text)
