"""What a result says of an uncertain number, and of the sampling behind it."""

from collections.abc import Iterable
from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Estimate:
    """A mean and a median with an equal-tailed interval, and the mean's standard error."""

    mean: float
    median: float
    lower: float
    upper: float
    mc_error: float = 0.0

    @classmethod
    def exact(cls, value: float) -> "Estimate":
        return cls(value, value, value, value)

    def scaled(self, factor: float) -> "Estimate":
        """Multiply by a factor that is not negative."""
        return Estimate(*(factor * value for value in vars(self).values()))

    def complement(self) -> "Estimate":
        """Turn a probability of failure into a reliability."""
        return Estimate(
            1 - self.mean, 1 - self.median, 1 - self.upper, 1 - self.lower, self.mc_error
        )


STATISTICS = tuple(each.name for each in fields(Estimate))


@dataclass(frozen=True)
class Diagnostics:
    """The worst figures over the quantities of a Markov chain run."""

    rhat: float
    ess_bulk: float
    divergences: int

    @classmethod
    def worst(cls, runs: Iterable["Diagnostics"]) -> "Diagnostics | None":
        runs = list(runs)
        if not runs:
            return None
        return cls(
            rhat=max(run.rhat for run in runs),
            ess_bulk=min(run.ess_bulk for run in runs),
            divergences=sum(run.divergences for run in runs),
        )
