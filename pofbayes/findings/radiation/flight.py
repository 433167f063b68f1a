"""Events counted in flight or in a planned test, as evidence on a single-event rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pofbayes.core.arrays import Array
from pofbayes.core.distributions import Gamma
from pofbayes.core.draws import Draws
from pofbayes.core.errors import Problems
from pofbayes.core.units import HOURS_PER_DAY
from pofbayes.findings.notes import Notes
from pofbayes.study.ledger import Entry

_CONFLICT = 0.01
_FEWEST_DRAWS = 100


@dataclass(frozen=True)
class Flown:
    """Weighted sums over the ledger's rows."""

    events: float
    part_days: float


def total_flown(entries: Sequence[Entry], quantity: int) -> Flown:
    problems = Problems()
    for entry in entries:
        if entry.kind != "flight":
            problems.add(
                entry.row.place("kind"),
                f"{entry.kind!r} says nothing of single events in orbit. Put beam tests in runs.",
            )
        if entry.demands:
            problems.add(entry.row.place("demands"), "single events count by hours. Give those.")
    problems.raise_any()
    hours = sum(
        each.weight * each.units * each.hours * (1 if each.duty_cycle is None else each.duty_cycle)
        for each in entries
    )
    events = sum(each.weight * each.failures for each in entries)
    return Flown(events, quantity * hours / HOURS_PER_DAY)


def updated(
    rate: Array,
    cov: float | None,
    scores: Array,
    flown: Flown,
    draws: Draws,
    key: str,
    notes: Notes,
) -> Array:
    """Give the posterior of a part's daily rate, which is `rate` times a gamma error of mean 1.

    The error is conjugate. Each draw of `rate` moves to the same quantile of its posterior, so it
    stays in step with the unknowns that it shares with other findings.
    """
    expected, events = np.maximum(rate * flown.part_days, 1e-300), flown.events
    if cov is None:
        log_weight = events * np.log(expected) - expected
        fewer = special.gammaincc(events + 1, expected)
        more = special.gammainc(events, expected) if events else np.ones(1)
    else:
        shape = cov**-2
        log_weight = events * np.log(expected) - (shape + events) * np.log(shape + expected)
        fewer = special.betainc(shape, events + 1, shape / (shape + expected))
        more = special.betainc(events, shape, expected / (shape + expected)) if events else [1.0]
    if min(draws.mean(fewer), draws.mean(more)) < _CONFLICT:
        notes.warnings.append(
            f"{key}: the ledger's {events:g} events conflict with the prior, which expects "
            f"{float(draws.mean(expected)):.3g}. Check both, and consider a larger cov."
        )
    if len(rate) > 1:
        rate = _same_quantile(rate, log_weight, draws, key, notes)
    if cov is None:
        return rate
    error = Gamma(shape + events, shape + events).at_score(scores)
    return rate * error / (shape + rate * flown.part_days)


def _same_quantile(rate: Array, log_weight: Array, draws: Draws, key: str, notes: Notes) -> Array:
    order = np.argsort(rate)
    prior = draws.weights[order]
    posterior = special.softmax(np.log(prior) + log_weight[order])
    if (effective := 1 / np.sum(posterior**2)) < _FEWEST_DRAWS:
        notes.warnings.append(
            f"{key}: only about {effective:.0f} draws of the prior fit the ledger, so the updated "
            "rate is rough. Raise --draws, or give a larger cov."
        )
    moved = np.empty_like(rate)
    shares = (np.cumsum(each) - each / 2 for each in (prior, posterior))
    moved[order] = np.interp(next(shares), next(shares), rate[order])
    return moved
