"""The remarks that a finding gathers while it is checked and built."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """What a step warns of, and what it assumes."""

    warnings: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
