"""The moment that failures of unknown cause need, from the cumulants of a sum of gammas.

Given the source factors, a card's rate Λ_r = Σ_j x_rj g_j is a sum of independent gammas g_j of
shape a_j. The likelihood needs E[Π_r Λ_r^k_r], which is a sum over the ways to split the failures
into blocks, of the product of the blocks' cumulants. A block m of failures has the cumulant
(|m| − 1)! Σ_j a_j Π_r x_rj^m_r, and stands for "one part caused all of these". Every term is
positive, so nothing cancels. Failures that share one rate need no list of the splits: a recurrence
sums over them.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pofbayes.core.arrays import Array

_MOST_PARTITIONS = 1500
_MOST_BLOCKS = 64
# Up to the first count the list is quicker, and past the second the recurrence could overflow.
_RECURRENCE_FROM, _RECURRENCE_TO = 6, 400

_Block = tuple[int, ...]


@dataclass(frozen=True)
class Partitions:
    blocks: Array
    """How many of each group's failures a block holds: `(block, group)`."""
    uses: Array
    """How often a partition has each block: `(partition, block)`."""
    log_weight: Array
    """The count of ways to make each partition, times its blocks' (|m| − 1)!."""

    def log_moment(self, log_sums: Array) -> tuple[float, Array]:
        """Give the log moment from the blocks' `log_sums`, and its gradient by them."""
        terms = self.log_weight + self.uses @ log_sums
        top = terms.max()
        chances = np.exp(terms - top)
        total = chances.sum()
        return top + math.log(total), chances @ self.uses / total

    def draw(self, log_sums: Array, rng: np.random.Generator) -> list[int]:
        """Draw the blocks of one partition."""
        terms = self.log_weight + self.uses @ log_sums
        uses = self.uses[_choose(np.exp(terms - terms.max()), rng)]
        return [block for block, times in enumerate(uses) for _ in range(int(times))]


class Recurrence:
    """One group of k failures. With m_n = E[Λ^n] / n!, n m_n = Σ_i (Σ_j a_j x_j^i) m_(n−i)."""

    def __init__(self, count: int) -> None:
        self._count, self._powers = count, np.arange(1.0, count + 1)
        self.blocks = self._powers[:, None]
        self._lag = np.maximum(np.subtract.outer(*[np.arange(count)] * 2), 0)

    def log_moment(self, log_sums: Array) -> tuple[float, Array]:
        sums, moments, log_scale = self._solve(log_sums)
        logp = math.log(moments[-1]) + self._count * log_scale
        return logp, sums * moments[-2::-1] / (self._powers * moments[-1])

    def draw(self, log_sums: Array, rng: np.random.Generator) -> list[int]:
        sums, moments, _ = self._solve(log_sums)
        blocks, left = [], self._count
        while left:
            blocks.append(_choose(sums[:left] * moments[left - 1 :: -1], rng))
            left -= blocks[-1] + 1
        return blocks

    def _solve(self, log_sums: Array) -> tuple[Array, Array, float]:
        from scipy.linalg import solve_triangular

        # Near the saddle point, where the scaled moments stay within floating-point range.
        log_scale = np.logaddexp(log_sums[0] - math.log(self._count), log_sums[-1] / self._count)
        sums = np.exp(log_sums - self._powers * log_scale)
        system = np.append(0, -sums)[self._lag]
        np.fill_diagonal(system, self._powers)
        moments = solve_triangular(system, sums, lower=True, check_finite=False)
        return sums, np.append(1, moments), float(log_scale)


Moment: TypeAlias = Partitions | Recurrence


def block_sums(blocks: Array, log_x: Array, shape: Array) -> tuple[Array, Array]:
    """Give ln Σ_j a_j Π_r x_rj^m_r for each block, and each part's share as `(block, part)`."""
    shares = blocks @ log_x
    top = shares.max(axis=1, keepdims=True)
    shares = shape * np.exp(shares - top)
    sums = shares.sum(axis=1, keepdims=True)
    return (top + np.log(sums))[:, 0], shares / sums


def draw_causes(moment: Moment, log_x: Array, shape: Array, rng: np.random.Generator) -> list[int]:
    """Draw a part for each failure, for ln x as `(group, part)`."""
    log_sums, shares = block_sums(moment.blocks, log_x, shape)
    causes: list[int] = []
    for block in moment.draw(log_sums, rng):
        causes += [_choose(shares[block], rng)] * int(moment.blocks[block].sum())
    return causes


def moment_of(counts: Sequence[float]) -> Moment | None:
    """Choose how to sum over the causes of groups of failures, if it can be done."""
    count = round(counts[0]) if len(counts) == 1 else 0
    if _RECURRENCE_FROM < count <= _RECURRENCE_TO and math.isclose(count, counts[0]):
        return Recurrence(count)
    return partitions_of(counts)


def _choose(weights: Array, rng: np.random.Generator) -> int:
    running = weights.cumsum()
    return int(running.searchsorted(rng.random() * running[-1], side="right"))


def partitions_of(counts: Sequence[float]) -> Partitions | None:
    """List the partitions of groups of failures; None if they are too many, or not whole."""
    whole = tuple(round(count) for count in counts)
    if (
        not np.allclose(whole, counts, rtol=1e-12, atol=0)
        or math.prod(k + 1 for k in whole) > _MOST_BLOCKS
    ):
        return None
    blocks = list(itertools.product(*(range(k + 1) for k in whole)))[1:]
    found = list(itertools.islice(_split(whole, blocks), _MOST_PARTITIONS + 1))
    if len(found) > _MOST_PARTITIONS:
        return None
    counted = [Counter(partition) for partition in found]
    return Partitions(
        np.array(blocks, dtype=float).reshape(len(blocks), len(whole)),
        np.array([[each[block] for block in blocks] for each in counted], dtype=float),
        np.array([_log_weight(whole, each) for each in counted]),
    )


def _split(left: _Block, blocks: Sequence[_Block]) -> Iterator[tuple[_Block, ...]]:
    if not any(left):
        yield ()
        return
    fitting = [b for b in blocks if all(m <= k for m, k in zip(b, left, strict=True))]
    lead = next(group for group, k in enumerate(left) if k)
    for index, block in enumerate(fitting):
        # Blocks come in falling order, so the next must hold one of the first group that is left.
        if block[lead]:
            rest = tuple(k - m for k, m in zip(left, block, strict=True))
            yield from ((block, *more) for more in _split(rest, fitting[: index + 1]))


def _log_weight(counts: _Block, partition: Counter[_Block]) -> float:
    def log_factorials(values: Sequence[int]) -> float:
        return sum(math.lgamma(value + 1) for value in values)

    return log_factorials(counts) + sum(
        times * (math.lgamma(sum(block)) - log_factorials(block)) - math.lgamma(times + 1)
        for block, times in partition.items()
    )
