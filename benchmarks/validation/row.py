"""One line of the validation page."""

from dataclasses import dataclass

NEEDS_NO_REASON = 0.001


@dataclass(frozen=True)
class Row:
    """`source` is the published name. A `reason` covers a difference up to `tolerance`."""

    source: str
    quantity: str
    published: float
    ours: float
    tolerance: float = 0.01
    reason: str = ""

    @property
    def difference(self) -> float:
        return self.ours / self.published - 1 if self.published else self.ours

    @property
    def explained(self) -> bool:
        return abs(self.difference) <= (self.tolerance if self.reason else NEEDS_NO_REASON)
