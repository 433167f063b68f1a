"""Each card's rate as the ledger grew. It is worked out only when a report asks."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from pofbayes.cards.exposure import rate_model
from pofbayes.cards.model import RateModel, Terms
from pofbayes.core import progress
from pofbayes.core.draws import Draws, effective_draws
from pofbayes.core.estimates import Estimate
from pofbayes.findings.accrual import Point, stages
from pofbayes.findings.cards.prepare import CardSet
from pofbayes.inference.kernel import Sum, evaluate
from pofbayes.inference.rates import exact, infer, source_tails
from pofbayes.study.ledger import Entry

_DRAWS = 3000
_LEAST_EFFECTIVE = 300


@dataclass(frozen=True)
class Histories:
    """`first` and `last` are the run's own prior and posterior, so that the plot ends on them."""

    cards: CardSet
    terms: dict[str, Terms]
    draws: Draws
    first: dict[str, Estimate]
    last: dict[str, Estimate]

    @cached_property
    def stages(self) -> list[tuple[datetime | None, list[Entry], dict[str, Estimate]]]:
        parts = self.cards.model.parts
        draws = Draws(_DRAWS, self.draws.seed, self.draws.level, source_tails(parts))
        start, *middle, end = stages(self.cards.entries)
        found = [(*start, self.first)]
        with progress.task("Replaying the ledger", len(middle)) as advance:
            for date, entries in middle:
                model = rate_model(entries, self.cards.flown, parts)
                found.append((date, entries, self._estimates(model, draws)))
                advance(1)
        return [*found, (*end, self.last)]

    def _estimates(self, model: RateModel, draws: Draws) -> dict[str, Estimate]:
        """Weight the exact engine's draws by the failures of unknown cause, if enough survive."""
        if not len(model.learned_ea):
            base = exact(model, draws)
            sums = [Sum(base, terms) for terms in self.terms.values()]
            rates = evaluate(sums + [Sum(base, f.rate, f.in_flight) for f in model.untraced])
            counts = np.array([each.count for each in model.untraced])
            log_likelihood = counts @ np.log(rates[len(sums) :] + 1e-300)
            likelihood = np.exp(log_likelihood - log_likelihood.max())
            if effective_draws(draws.weights * likelihood) >= _LEAST_EFFECTIVE:
                return {
                    n: draws.estimate(r, likelihood)
                    for n, r in zip(self.terms, rates, strict=False)
                }
        posterior = infer(model, draws)
        rates = evaluate([Sum(posterior, terms) for terms in self.terms.values()])
        return {name: draws.estimate(each) for name, each in zip(self.terms, rates, strict=True)}


@dataclass(frozen=True)
class CardDetail:
    name: str
    histories: Histories

    def history(self) -> list[Point]:
        """Count the hours of the card and of its own part numbers."""
        cards = self.histories.cards
        own = {
            target
            for target in {entry.target for entry in cards.entries}
            if target == self.name
            or (target not in cards.flown.cards and cards.flown.causes(self.name, target))
        }
        points: list[Point] = []
        for date, entries, fits in self.histories.stages if own else ():
            point = Point.after([e for e in entries if e.target in own], date, fits[self.name])
            same = points and (point.unit_hours, point.failures) == (
                points[-1].unit_hours,
                points[-1].failures,
            )
            if same and len(points) > 1:
                points[-1] = point
            elif not same:
                points.append(point)
        return points
