"""Samples a model whose coordinates have standard normal priors, as all those of `life` do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pofbayes.core.arrays import Array
from pofbayes.core.errors import UntrustedResultError
from pofbayes.core.estimates import Diagnostics
from pofbayes.inference.backend import sample_density
from pofbayes.inference.straighten import TOLERANCE, Centred, Curved, Linear
from pofbayes.life.priors import Coordinates
from pofbayes.life.search import maximise

DRAWS = 4000
# In one coordinate NUTS gives fewer effective samples, and a second run would cost more.
_LONE_DRAWS = 6400


class Model(Protocol):
    """`pivot` and `wall` are coordinates, as `straighten` explains them."""

    coordinates: Coordinates
    pivot: int | None
    wall: int | None

    def start(self) -> Array: ...

    def log_likelihood(self, point: Array) -> tuple[float, Array]: ...


@dataclass(frozen=True)
class Posterior:
    points: Array
    """`(sample, coordinate)`, one chain after another. One row if every parameter is fixed."""
    diagnostics: Diagnostics | None
    warnings: list[str]


def sample_scores(
    model: Model,
    *,
    seed: int,
    label: str,
    draws: int = DRAWS,
    funnel: tuple[int, Callable[[Array], Array]] | None = None,
    effects: tuple[Sequence[int], Callable[[Array], Array]] | None = None,
) -> Posterior:
    """`funnel` is a coordinate, and the logarithm of its width given the others.

    `effects` are the coordinates of groups, and the guess of them that `Centred` takes.
    """
    size = len(model.coordinates.names)
    if not size:
        return Posterior(np.zeros((1, 0)), None, [])

    def prior_times_likelihood(point: Array) -> tuple[float, Array]:
        value, gradient = model.log_likelihood(point)
        return value - 0.5 * float(point @ point), gradient - point

    centred = Centred(prior_times_likelihood, size, *effects) if effects else None
    density = centred.density if centred else prior_times_likelihood
    with np.errstate(all="ignore"):
        peak = maximise(density, model.start(), tolerance=TOLERANCE)
        if not np.isfinite(peak.value):
            raise UntrustedResultError(
                f"The data of {label} is all but impossible under its priors. No result is given. "
                "Check their units and conditions, or widen them."
            )
        widened = Centred.about(density, peak, *funnel) if funnel else None
        target = widened.density if widened else density
        if widened:
            peak = maximise(target, peak.point, peak.root, TOLERANCE)
        linear = Linear(target, peak)
        pivot = model.pivot if size > 1 else None
        straight = linear if linear.suffices() else Curved(target, peak, pivot, model.wall)
    draws = max(draws, _LONE_DRAWS) if size == 1 else draws
    wary = size > 1 and straight is not linear
    samples = sample_density(
        straight.density, np.zeros(size), seed=seed, label=label, draws=draws, wary=wary
    )
    points = straight.points(samples.values["x"])
    points = widened.points(points) if widened else points
    points = centred.points(points) if centred else points
    return Posterior(points, samples.diagnostics, model.coordinates.conflicts(points))
