"""Failure-rate handbooks: a part and its conditions to a point rate, with every factor.

Each module has `rate(**inputs)`, whose keywords are a BOM's columns and a mission's conditions:

>>> from pofbayes.handbooks import mil217f
>>> mil217f.rate(style="fuse", environment="GM").fit
80.0
"""

from collections.abc import Callable

from pofbayes.handbooks import (
    esa,
    expert,
    fides,
    mil217f,
    mil217f_count,
    plus217,
    surrogate,
    telcordia,
)
from pofbayes.handbooks.part import Part
from pofbayes.handbooks.rating import Rater, Rating

__all__ = [
    "Rating",
    "esa",
    "expert",
    "fides",
    "mil217f",
    "mil217f_count",
    "plus217",
    "surrogate",
    "telcordia",
]

READERS: dict[str, Callable[[Part], Rater]] = {
    "mil217f": mil217f.read,
    "mil217f_count": mil217f_count.read,
    "esa": esa.read,
    "fides": fides.read,
    "telcordia": telcordia.read,
    "217plus": plus217.read,
    "surrogate": surrogate.read,
    "expert": expert.read,
}
