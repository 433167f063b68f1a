"""The mission's dose as a function of one standard normal score, and quadrature over that score."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pofbayes.core.arrays import Array
from pofbayes.core.scores import normal_weights

# Failure only grows with dose, so what lies below the first score adds under 4e-6 of the answer.
# Above the last lies a probability of 6e-16.
LOWEST_SCORE, HIGHEST_SCORE = -4.5, 8.0
_MOST_PANELS = 12


@dataclass(frozen=True, eq=False)
class MissionDose:
    """ln(dose) at rising normal `scores`: straight between them, and extended past the ends.

    `ln_dose` is `(score,)`, or `(thickness, score)` with `shielding_mm`, between which it is
    interpolated log-log. The dose may be in any unit.
    """

    scores: Array
    ln_dose: Array
    shielding_mm: Array | None = None

    @classmethod
    def lognormal(cls, median: float, sigma: float) -> "MissionDose":
        return cls(np.array([0.0, 1.0]), math.log(median) + np.array([0.0, sigma]))

    @classmethod
    def from_percentiles(cls, doses: Mapping[float, float]) -> "MissionDose":
        levels = sorted(doses)
        return cls(ndtri(np.array(levels) / 100), np.log([doses[level] for level in levels]))

    @classmethod
    def from_curve(
        cls, shielding_mm: ArrayLike, dose: ArrayLike, sigma: float, percentile: float = 50
    ) -> "MissionDose":
        """Put a lognormal spread on a dose-depth curve that stands for one percentile."""
        ln_dose = np.log(dose)[:, None] + np.array([0.0, sigma])
        scores = ndtri(percentile / 100) + np.array([0.0, 1.0])
        return cls(scores, ln_dose, np.asarray(shielding_mm, dtype=float))

    @classmethod
    def from_curves(cls, curves: Mapping[float, tuple[Array, Array]]) -> "MissionDose":
        """Join `(shielding_mm, dose)` curves by percentile, over the thicknesses that all cover."""
        levels = sorted(curves)
        depths = np.unique(np.concatenate([depth for depth, _ in curves.values()]))
        for depth, _ in curves.values():
            depths = depths[(depths >= depth[0]) & (depths <= depth[-1])]
        columns = [np.interp(np.log(depths), *np.log(curves[level])) for level in levels]
        return cls(ndtri(np.array(levels) / 100), np.stack(columns, axis=-1), depths)

    def scaled(self, factor: float) -> "MissionDose":
        return MissionDose(self.scores, self.ln_dose + math.log(factor), self.shielding_mm)

    def at(self, scores: ArrayLike, shielding_mm: ArrayLike | None = None) -> Array:
        """Give ln(dose), with the shape of `shielding_mm` and then a last axis of scores."""
        scores, knots = np.atleast_1d(np.asarray(scores, dtype=float)), self._knots(shielding_mm)
        left = np.clip(np.searchsorted(self.scores, scores) - 1, 0, len(self.scores) - 2)
        along = (scores - self.scores[left]) / np.diff(self.scores)[left]
        return knots[..., left] * (1 - along) + knots[..., left + 1] * along

    def steepest(self, shielding_mm: ArrayLike | None = None) -> float:
        """Give the largest rise of ln(dose) for each unit of score."""
        return float(np.max(np.diff(self._knots(shielding_mm)) / np.diff(self.scores)))

    @property
    def kinks(self) -> tuple[float, ...]:
        return tuple(self.scores[1:-1])

    def _knots(self, shielding_mm: ArrayLike | None) -> Array:
        if self.shielding_mm is None:
            return self.ln_dose
        depth, known = np.asarray(shielding_mm, dtype=float), self.shielding_mm
        if not np.all((depth >= known[0] * (1 - 1e-9)) & (depth <= known[-1] * (1 + 1e-9))):
            raise ValueError(f"shielding_mm must lie on the curve, {known[0]:g} to {known[-1]:g}.")
        columns = [np.interp(np.log(depth), np.log(known), column) for column in self.ln_dose.T]
        return np.stack(columns, axis=-1)


def score_step(dose_sigma: float, part_sigma: float) -> float:
    """Give the spacing of scores that integrates a part, or three in parallel, to 0.3 %.

    The integrand is a bell of this width, on which the trapezoid converges faster than any power.
    """
    return math.inf if dose_sigma == 0 else 1 / math.hypot(1, dose_sigma / part_sigma)


def dose_axis(step: float, kinks: Sequence[float] = ()) -> tuple[Array, Array]:
    """Give the scores and weights that average over the mission's dose."""
    if math.isinf(step):
        return np.zeros(1), np.ones(1)
    if 0 < len(kinks) <= _MOST_PANELS:
        return panel_axis(step, kinks)
    # A long table's kinks are slight, and a panel for each would cost more than halving the step.
    count = math.ceil((HIGHEST_SCORE - LOWEST_SCORE) / step * (2.5 if kinks else 1)) + 1
    scores = np.linspace(LOWEST_SCORE, HIGHEST_SCORE, count)
    return scores, normal_weights(scores)


def panel_axis(step: float, edges: Sequence[float]) -> tuple[Array, Array]:
    """Give Gauss-Legendre panels that end at each of `edges`, where the integrand may bend."""
    inside = (edge for edge in edges if LOWEST_SCORE < edge < HIGHEST_SCORE)
    ends = sorted({LOWEST_SCORE, *inside, HIGHEST_SCORE})
    scores, weights = [], []
    for low, high in pairwise(ends):
        count = math.ceil(1.4 * (high - low) / step) + 1
        pieces = math.ceil(count / 48)
        nodes, shares = _legendre(math.ceil(count / pieces))
        half = (high - low) / pieces / 2
        for middle in low + half * (1 + 2 * np.arange(pieces)):
            scores.append(middle + half * nodes)
            weights.append(half * shares * np.exp(-(scores[-1] ** 2) / 2) / math.sqrt(2 * math.pi))
    joined = np.concatenate(weights)
    joined[0] += ndtr(LOWEST_SCORE)
    return np.concatenate(scores), joined / joined.sum()


@lru_cache
def _legendre(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)
