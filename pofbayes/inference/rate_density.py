"""The cards' posterior density with the gammas integrated out, and its gradient.

Given the source factors b and the activation energies, part j's θ is g_j / β_j. Here g_j is a
standard gamma of shape a_j (the prior's, plus its traced failures), and β_j is the prior's shape,
plus its expected failures in test, plus b times those in flight.

Integrating θ leaves Π β_j^−a_j, times a moment for the failures of unknown cause. So the sampler
sees only the factors and the learned energies, however long the BOM is.

Where that moment has no short closed form (fractional weights, dozens of failures on several
cards), the g_j of the parts that may have failed are sampled too.
"""

from dataclasses import dataclass

import numpy as np

from pofbayes.cards.model import RateModel, Terms
from pofbayes.core.arrays import Array, Indices
from pofbayes.inference.partitions import Moment, block_sums, draw_causes, moment_of

_FLOOR = 1e-300


class _Sums:
    """Some `Terms`, summed for each part as a function of the learned energies."""

    def __init__(self, sums: list[Terms], parts: int, learned: Indices) -> None:
        self._fixed = np.zeros((len(sums), parts))
        self._energies = len(learned)
        for row, terms in zip(self._fixed, sums, strict=True):
            row += terms.only(terms.slope == 0).by_part(parts)
        moving = [terms.only(terms.slope != 0) for terms in [*sums, Terms.of([])]]
        self._row = np.repeat(np.arange(len(moving)), [len(terms.part) for terms in moving])
        self._part, self._size, self._slope = map(
            np.concatenate, zip(*(terms.columns() for terms in moving), strict=True)
        )
        self._energy = np.searchsorted(learned, self._part)

    def at(self, energies: Array) -> Array:
        """Give `(sum, part)`."""
        if not len(self._part):
            return self._fixed
        values = self._fixed.copy()
        np.add.at(values, (self._row, self._part), self._terms(energies))
        return values

    def pull(self, energies: Array, gradient: Array) -> Array:
        """Turn a gradient by `(sum, part)` into one by the energies."""
        each = gradient[self._row, self._part] * self._terms(energies) * self._slope
        return np.bincount(self._energy, each, minlength=self._energies).astype(float)

    def _terms(self, energies: Array) -> Array:
        return self._size * np.exp(self._slope * energies[self._energy])


@dataclass(frozen=True)
class _State:
    b: Array
    flight: Array
    beta: Array
    rates: Array
    log_x: Array


class RateDensity:
    """A point holds the scores of the `sources`, those of the learned energies, and the g's."""

    def __init__(self, model: RateModel, *, every_source: bool, explicit: bool = False) -> None:
        parts, untraced = model.parts, model.untraced
        self.model = model
        self.shape = parts.shape + model.traced_by_part
        self.suspects = np.unique(
            np.concatenate([np.zeros(0, np.intp), *(f.rate.part for f in untraced)])
        )
        coupled = np.zeros(len(parts.sources), dtype=bool)
        coupled[parts.source[self.suspects]] = coupled[parts.source[model.learned_ea]] = True
        self.sources = np.flatnonzero((coupled | every_source) & (parts.sigma > 0))
        self.collapsed: Moment | None = None
        if explicit:
            self.suspects = np.arange(len(parts))
        else:
            self.collapsed = moment_of([each.count for each in untraced])
        self._counts = np.array([each.count for each in untraced])
        self._in_flight = np.array([each.in_flight for each in untraced], dtype=float)[:, None]
        size, learned = len(parts), model.learned_ea
        self._exposure = _Sums([model.flight, model.test], size, learned)
        self._untraced = _Sums([each.rate for each in untraced], size, learned)
        self._traced = [f for f in model.failures if f.traced and np.any(f.rate.slope)]
        self._cuts = np.cumsum([len(self.sources), len(learned)])
        self.size = int(self._cuts[1]) + (0 if self.collapsed else len(self.suspects))
        # ln g is centred and scaled, so that all coordinates are about standard normal.
        self._g_centre = np.log(self.shape[self.suspects])
        self._g_scale = np.minimum(self.shape[self.suspects] ** -0.5, 1.0)

    def split(self, points: Array) -> tuple[Array, Array, Array]:
        """Give the sources' scores, the energies' scores and the g's."""
        first, second = self._cuts
        rest = points[..., second:]
        g = rest if self.collapsed else np.exp(self._g_centre + self._g_scale * rest)
        return points[..., :first], points[..., first:second], g

    def __call__(self, point: Array) -> tuple[float, Array]:
        parts = self.model.parts
        scores, energies, g = self.split(point)
        sigma, traced = parts.sigma[self.sources], self.model.traced_by_source[self.sources]
        state = self._state(scores, energies)
        logp = (traced * sigma) @ scores - self.shape @ np.log(state.beta)
        logp -= (scores @ scores + energies @ energies) / 2
        moment, by_log_x, by_g = self._moment(state.log_x, g)
        by_beta = -(self.shape + by_log_x.sum(axis=0)) / state.beta
        by_log_b = by_beta * state.b * state.flight + (by_log_x * self._in_flight).sum(axis=0)
        by_source = np.bincount(parts.source, by_log_b, minlength=len(parts.sources))
        by_energy = -energies
        if len(energies):
            by_energy += self._exposure.pull(energies, np.array([by_beta * state.b, by_beta]))
            by_energy += self._untraced.pull(energies, by_log_x / (state.rates + _FLOOR))
            logp += self._traced_energies(energies, by_energy)
        by_score = sigma * (by_source[self.sources] + traced) - scores
        return float(logp + moment), np.concatenate([by_score, by_energy, by_g])

    def causes(self, point: Array, rng: np.random.Generator) -> list[int]:
        """Draw a part for each failure of unknown cause, given a point."""
        assert self.collapsed is not None
        scores, energies, _ = self.split(point)
        return draw_causes(self.collapsed, self._state(scores, energies).log_x, self.shape, rng)

    def by_source(self, score: float) -> Array:
        """Give what each source brings at one score, where no energy is learned.

        A row holds the source's −Σ a_j ln β_j, and then the log sums of its parts for each block.
        """
        assert self.collapsed is not None
        state = self._state(np.full(len(self.sources), score), np.zeros(0))
        source = self.model.parts.source
        ends = np.searchsorted(source, np.arange(len(self.model.parts.sources) + 1))
        rows = []
        for own in map(slice, ends, ends[1:]):
            log_sums, _ = block_sums(self.collapsed.blocks, state.log_x[:, own], self.shape[own])
            rows.append(np.append(-self.shape[own] @ np.log(state.beta[own]), log_sums))
        return np.array(rows)

    def _state(self, scores: Array, energies: Array) -> _State:
        parts = self.model.parts
        log_b, sigma = np.zeros(len(parts.sources)), parts.sigma[self.sources]
        log_b[self.sources] = sigma * scores - sigma**2 / 2
        b = np.exp(log_b)[parts.source]
        flight, test = self._exposure.at(energies)
        beta = parts.shape + test + b * flight
        rates = self._untraced.at(energies)
        log_x = np.log(rates + _FLOOR) - np.log(beta) + self._in_flight * log_b[parts.source]
        return _State(b, flight, beta, rates, log_x)

    def _moment(self, log_x: Array, g: Array) -> tuple[float, Array, Array]:
        """Give the untraced failures' log likelihood, and its gradient by ln x and by the g's."""
        if self.collapsed is None:
            each = np.exp(log_x[:, self.suspects]) * g
            totals = each.sum(axis=1)
            by_log_x = np.zeros_like(log_x)
            by_log_x[:, self.suspects] = each * (self._counts / totals)[:, None]
            shape = self.shape[self.suspects]
            logp = self._counts @ np.log(totals) + shape @ np.log(g) - g.sum()
            return logp, by_log_x, self._g_scale * (shape - g + by_log_x.sum(axis=0)[self.suspects])
        blocks = self.collapsed.blocks
        log_sums, shares = block_sums(blocks, log_x, self.shape)
        logp, by_log_sum = self.collapsed.log_moment(log_sums)
        return logp, (blocks.T * by_log_sum) @ shares, g

    def _traced_energies(self, energies: Array, gradient: Array) -> float:
        """Give what traced failures say of the energies, and add its gradient in place."""
        logp = 0.0
        for failures in self._traced:
            rate = failures.rate
            index = np.searchsorted(self.model.learned_ea, rate.part[0])
            terms = rate.size * np.exp(rate.slope * energies[index])
            logp += failures.count * np.log(terms.sum())
            gradient[index] += failures.count * (terms @ rate.slope) / terms.sum()
        return logp
