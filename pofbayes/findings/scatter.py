"""A physical model's uncertain numbers: what is not known is drawn, and scatter is integrated."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from pofbayes.core.arrays import Array, Indices, pick
from pofbayes.core.distributions import Distribution, Lognormal, Normal
from pofbayes.core.draws import Draws
from pofbayes.findings.uncertain import Numbers, Support, at_scores, check_support, resolve
from pofbayes.physics.quadrature import FARTHEST
from pofbayes.study.study import StudySpec
from pofbayes.study.uncertain import DistributionSpec, Shared, Value, uncertain_values

Values: TypeAlias = Mapping[str, Array]
"""A model's numbers by their keys. Each has one row, or one for every case at hand."""

_TABLE_STEP = 0.005
_PROBES = 160
# With less than this on one side of zero, the other side makes all the large magnitudes.
_ONE_SIDED = 1e-3


@dataclass(frozen=True)
class Drawn:
    """Numbers for each draw, and the maps from normal scores to those that are integrated."""

    rows: Values
    dimensions: tuple[str, ...]
    maps: Mapping[str, tuple[int, Callable[[Array], Array]]]
    inputs: Mapping[str, Array] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return max(map(len, self.rows.values()), default=1)

    def at(self, rows: Indices | slice, scores: Array | None = None) -> dict[str, Array]:
        """Give the numbers of some draws, with scatter at the scores or else at its median."""
        scores = np.zeros((1, len(self.dimensions))) if scores is None else scores
        values = {key: pick(each, rows) for key, each in self.rows.items()}
        return values | {key: at(scores[:, axis]) for key, (axis, at) in self.maps.items()}

    def with_rows(self, more: Values) -> "Drawn":
        return replace(self, rows={**self.rows, **more})

    def probes(self) -> dict[str, Array]:
        """Give sets of numbers that span all that the model will meet, far tails included."""
        rng = np.random.default_rng(0)
        ends = [end(each) for each in self.rows.values() for end in (np.argmin, np.argmax)]
        rows = np.concatenate([np.unique(ends), rng.integers(self.count, size=_PROBES)])
        scores = np.clip(2.5 * rng.normal(size=(len(rows), len(self.dimensions))), -7, 7)
        return self.at(rows.astype(np.intp), scores)


class Unknowns:
    """Gathers the numbers of one finding."""

    def __init__(self, study: StudySpec, finding: str) -> None:
        self.study, self.key = study, f"findings.{finding}"
        self._stated: dict[str, tuple[Value, Support, int]] = {}
        self.two_sided: set[str] = set()
        """The names of numbers that act by their magnitude, and may have either sign."""
        self._folded: set[str] = set()

    def add(
        self,
        key: str,
        value: Value,
        support: Support = "real",
        worst_of: int = 1,
        signless: bool = False,
    ) -> str:
        """Take a number by its key within the finding. Scatter may be the worst of several.

        A `signless` number is integrated as its magnitude, so that it moves the margin one way.
        """
        check_support(self.study, value, f"{self.key}.{key}", support)
        self._stated[key] = value, support, worst_of
        name, spec = resolve(self.study, value, f"{self.key}.{key}")
        below = spec.distribution().cdf(0.0) if isinstance(spec, DistributionSpec) else 0.0
        if signless and _ONE_SIDED < below < 1 - _ONE_SIDED:
            self._folded.add(key)
            self.two_sided.add(name)
        return key

    def place(self, key: str = "") -> str:
        return self.study.place(f"{self.key}.{key}" if key else self.key)

    def scatters(self, value: Value | None) -> bool:
        spec = None if value is None else resolve(self.study, value, "")[1]
        return isinstance(spec, DistributionSpec) and spec.scatter

    def unknown_names(self) -> set[str]:
        return {
            resolve(self.study, value, f"{self.key}.{key}")[0]
            for key, (value, *_) in self._stated.items()
            if not isinstance(value, float) and not self.scatters(value)
        }

    def draw(self, draws: Draws) -> Drawn:
        numbers = Numbers(self.study, draws)
        rows = {
            key: numbers.draw(value, f"{self.key}.{key}", support)
            for key, (value, support, _) in self._stated.items()
            if not self.scatters(value)
        }
        drawn = self._integrating(rows)
        return replace(drawn, inputs=numbers.inputs, warnings=(*numbers.warnings, *self._notes()))

    def whole(self) -> Drawn:
        """Give one case in which every uncertain number is integrated, known or not."""
        plain = {k: np.array([v]) for k, (v, *_) in self._stated.items() if isinstance(v, float)}
        return self._integrating(plain)

    def _integrating(self, rows: Values) -> Drawn:
        axes: dict[str, int] = {}
        maps = {}
        for key, (value, support, worst_of) in self._stated.items():
            name, spec = resolve(self.study, value, f"{self.key}.{key}")
            if key not in rows and isinstance(spec, DistributionSpec):
                at = _score_map(spec.distribution(), support, worst_of if spec.scatter else 1)
                at = _magnitude(at) if key in self._folded else at
                maps[key] = axes.setdefault(name, len(axes)), at
        return Drawn(rows, tuple(axes), maps)

    def _notes(self) -> list[str]:
        notes = []
        elsewhere = {
            value
            for key, value in uncertain_values(self.study)
            if isinstance(value, Shared) and not key.startswith(f"{self.key}.")
        }
        for key, (value, support, _) in self._stated.items():
            spec = resolve(self.study, value, key)[1]
            if not isinstance(spec, DistributionSpec) or not spec.scatter:
                continue
            if isinstance(value, Shared) and value in elsewhere:
                notes.append(
                    f"uncertain.{value} is scatter, so each finding that names it integrates it "
                    "alone, as if they were different units."
                )
            if support != "real" and (below := spec.distribution().cdf(0.0)) > 1e-4:
                notes.append(
                    f"{100 * below:.2g} % of the scatter of {self.key}.{key} lies below 0. Values "
                    "near 0 may decide the result: consider a lognormal."
                )
        return notes


def _magnitude(at: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Turn the map of a number that may have either sign into that of its magnitude."""
    grid = np.arange(-FARTHEST, FARTHEST, _TABLE_STEP)
    values = at(grid)
    sizes = np.unique(np.abs([0.0, *values]))
    beyond = ndtr(-np.interp(sizes, values, grid)) + ndtr(np.interp(-sizes, values, grid))
    scores = -ndtri(np.clip(beyond, 1e-305, 1 - 1e-15))
    return lambda wanted: np.interp(wanted, scores, sizes)


def _score_map(
    distribution: Distribution, support: Support, worst_of: int
) -> Callable[[Array], Array]:
    """Map normal scores to values. Slow quantile functions are tabulated once."""
    plain = isinstance(distribution, Lognormal | Normal) and support == "real"
    if worst_of == 1 and (plain or (isinstance(distribution, Lognormal) and support == "positive")):
        return distribution.at_score
    grid = np.arange(-FARTHEST, FARTHEST + _TABLE_STEP, _TABLE_STEP)
    scores = ndtri_exp(log_ndtr(grid) / worst_of) if worst_of > 1 else grid
    table = at_scores(distribution, np.minimum(scores, FARTHEST), support)
    rises = np.diff(table, append=table[-1])

    def at(wanted: Array) -> Array:
        place = np.clip((wanted + FARTHEST) / _TABLE_STEP, 0, len(table) - 1)
        below = place.astype(np.intp)
        return table[below] + (place - below) * rises[below]

    return at
