"""How much more testing a claim needs, given the draws of what we believe today."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, xlogy

from pofbayes.core.arrays import Array
from pofbayes.core.draws import effective_draws
from pofbayes.core.errors import UntrustedResultError

_MOST_REFITS = 8
# Reweighting is trusted while it leaves this share of the draws.
_ENOUGH = 0.1
_MOST_EXPOSURE = 1e18


@dataclass(frozen=True, eq=False)
class Evidence:
    """Draws given all evidence, and given `exposure` and `failures` of the planned test too.

    claimed
        What the claim limits: the hazard per hour of the mission, or per demand.
    hazard, odds
        The test's likelihood is odds^failures × exp(−hazard × exposure).
    """

    claimed: Array
    hazard: Array
    odds: Array
    weights: Array
    exposure: float = 0.0
    failures: int = 0

    def after(self, exposure: float, failures: int) -> Array:
        """Give the weights that would follow such a test."""
        log = xlogy(failures - self.failures, np.maximum(self.odds, 1e-300))
        log = log - self.hazard * (exposure - self.exposure)
        weights: Array = self.weights * np.exp(np.maximum(log - log.max(), -600.0))
        return weights / weights.sum()

    def p_claim(self, limit: float, exposure: float, failures: int) -> float:
        return float(self.after(exposure, failures) @ (self.claimed <= limit))


def exposure_needed(
    today: Evidence,
    refit: Callable[[float], Evidence],
    limit: float,
    confidence: float,
    failures: int,
) -> float:
    """Give the exposure after which, with so many failures, we are sure enough of the claim.

    The draws are reweighted. A claim far from today's belief leaves too few of them, and then
    `refit` draws again with a guess of the test in the ledger.
    """
    if today.p_claim(limit, 0, 0) >= confidence:
        return 0.0
    evidence, enough = today, _ENOUGH * effective_draws(today.weights)
    for _ in range(_MOST_REFITS):
        exposure = _solve(evidence, limit, confidence, failures)
        if exposure is not None and effective_draws(evidence.after(exposure, failures)) >= enough:
            return exposure
        evidence = refit(_extrapolate(evidence, limit, confidence, failures))
    raise UntrustedResultError(
        "The claim is too far from what the study believes for a plan to be worked out. Claim "
        "less, or plan without the study."
    )


def _solve(evidence: Evidence, limit: float, confidence: float, failures: int) -> float | None:
    def shown(exposure: float) -> bool:
        return evidence.p_claim(limit, exposure, failures) >= confidence

    # Far past the answer one draw takes all the weight, so approach it from below.
    enough = 1e-6 / float(evidence.weights @ evidence.hazard)
    while not shown(enough):
        enough *= 2
        if enough > _MOST_EXPOSURE:
            return None
    short = enough / 2
    for _ in range(24):
        middle = (short + enough) / 2
        short, enough = (short, middle) if shown(middle) else (middle, enough)
    return enough


def _extrapolate(evidence: Evidence, limit: float, confidence: float, failures: int) -> float:
    """Guess the exposure, taking both hazards as gammas that the test shrinks in proportion."""
    more_failures = failures - evidence.failures
    mean, shape = _gamma(evidence.claimed, evidence.weights)
    too_high = gammaincinv(shape, confidence) * mean / shape / limit
    hazard, shape = _gamma(evidence.hazard, evidence.weights)
    guess = evidence.exposure + (too_high * (shape + more_failures) - shape) / hazard
    return float(np.clip(guess, max(evidence.exposure / 4, 0.1 / hazard), _MOST_EXPOSURE))


def _gamma(values: Array, weights: Array) -> tuple[float, float]:
    """Give the mean and the shape of the gamma with the draws' mean and mean logarithm."""
    values = np.maximum(values, 1e-300)
    mean = float(weights @ values)
    gap = max(float(np.log(mean) - weights @ np.log(values)), 1e-12)
    return mean, float((3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap))
