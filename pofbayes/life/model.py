"""A life model: a distribution, a law, a table and priors, as a density over normal scores."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import special

from pofbayes.core.arrays import Array, Indices
from pofbayes.core.distributions import Lognormal
from pofbayes.core.errors import refuse
from pofbayes.life.distributions import Family, Number
from pofbayes.life.likelihood import Likelihood, clock
from pofbayes.life.priors import Coordinates, Priors, check_priors
from pofbayes.life.search import with_slopes
from pofbayes.life.stress import Stress
from pofbayes.study.life_table import LifeTable

Anchor: TypeAlias = Callable[[Array, Array], tuple[Array, Number | None]]
"""Points and constants to a time at the reference conditions, and the share failed by then.

With no share, the time is the distribution's own life parameter.
"""

BETWEEN = "between_sigma"
_B_LIFE = re.compile(r"b(\d{1,2}(?:\.\d+)?)")
_TYPICAL_SCATTER = 0.85  # Of ln(time): a Weibull shape of 1.5.
_SPREAD_SIGMA = 1.5
_LIFE_SIGMA = 5.0
_MEAN_HAZARD = 100.0
# The median, a Weibull's scale, and one standard deviation above the median.
_MARKS = np.array([0.5, 0.632, 0.841])
_BETWEEN_PRIOR = Lognormal(0.3, 1.0)


@dataclass(frozen=True)
class Lives:
    """Samples of a life distribution at the reference conditions, or one point estimate."""

    family: Family
    life: Array
    spread: Array

    def log_survival(self, time: Array) -> Array:
        """Give `(sample, time)`."""
        return self.family.log_survival(time, self.life[:, None], self.spread[:, None])

    def p_fail(self, time: Array) -> Array:
        return self.family.cdf(time, self.life[:, None], self.spread[:, None])

    def quantile(self, share: float) -> Array:
        return self.family.quantile(share, self.life, self.spread)


def b_life_share(name: str) -> float | None:
    """Give 0.1 for "b10"."""
    found = _B_LIFE.fullmatch(name)
    return float(found[1]) / 100 if found and float(found[1]) > 0 else None


class LifeModel:
    """`pooled` gives each group of the table its own life, lognormal about a common one."""

    def __init__(
        self, family: Family, table: LifeTable, stress: Stress, priors: Priors, pooled: bool = False
    ) -> None:
        self.family, self.table, self.stress, self.priors = family, table, stress, priors
        self.groups: list[str] = np.unique(table.group).tolist() if pooled else []
        group = np.searchsorted(self.groups, table.group) if pooled else None
        self.likelihood = Likelihood(family, table, stress, group)
        self.coordinates = Coordinates(priors)
        self._clock = clock(table, stress, np.arange(len(table.count)), table.last)
        self._spread = self._spread_map()
        self._constants = stress.unknowns(self.coordinates, self.tested_features())
        self._between = self.coordinates.unknown(BETWEEN, _BETWEEN_PRIOR) if pooled else None
        self.effect_columns = [self.coordinates.add(f"group {name}") for name in self.groups]
        self.life_name = next((n for n in priors if b_life_share(n)), family.life)
        self._anchor = self._anchor_map()
        self.pivot = self.coordinates.index(BETWEEN if pooled else family.spread)
        self.wall = self.coordinates.index(self.life_name)

    def tested_features(self) -> Array:
        """Give the law's features at each level that a failure could tell of."""
        steps, table = self.table.steps, self.table
        if steps is None:
            return self._clock.features
        seen = steps.dwell(table.last, table.profile).any(axis=0)
        return self.stress.terms(steps.conditions, len(steps.start))[0][seen]

    def check(self, place: str) -> None:
        """Refuse data that, with these priors, has no answer."""
        family, table = self.family, self.table
        if not table.failures and not {self.life_name, family.spread} & set(self.priors):
            median = f"{2 * table.last.max():.2g}".replace("e+0", "e").replace("e+", "e")
            known = f", or a known {family.spread}" if family.spread else ""
            raise refuse(
                table.name,
                "there are no failures, so the data alone give no fit. State a prior from heritage "
                f"or analysis on {family.life} or on b10, such as "
                f'{family.life}={{dist="lognormal", median={median}, sigma=1}}{known}.',
            )
        features = self.tested_features()
        if table.steps is None or not table.failures:
            features = self._clock.features[table.failed]
        self.stress.check_levels(features, self.priors, place, "failures")

    def start(self) -> Array:
        """Give a point with a finite likelihood, the best along the life's own axis."""
        start = np.zeros(len(self.coordinates.names))
        if self.wall is None or (self.life_name not in self.priors and self.table.failures):
            return start
        points = np.tile(start, (25, 1))
        points[:, self.wall] = np.linspace(-6, 6, 25)
        with np.errstate(all="ignore"):
            values = np.array([self.log_likelihood(p)[0] - p @ p / 2 for p in points])
        return points[np.argmax(np.nan_to_num(values, nan=-np.inf))]

    def log_likelihood(self, point: Array) -> tuple[float, Array]:
        parameters, slopes = with_slopes(self.parameters, point)
        value, gradient = self.likelihood(parameters)
        return value, slopes @ gradient

    def parameters(self, points: Array) -> Array:
        """Give the likelihood's parameters for each point."""
        log_form, constants, log_life = self._common(points)
        lives = log_life[:, None]
        if self._between:
            lives = lives + self._between(points)[:, None] * points[:, self.effect_columns]
        return np.concatenate([log_form[:, None], constants, lives], axis=1)

    def named(self, points: Array) -> dict[str, Array]:
        """Give the parameters by name; when pooled, those of the median group."""
        log_form, constants, log_life = self._common(points)
        life = np.exp(log_life)
        spread = np.asarray(self.family.spread_of(life, np.exp(log_form)))
        values = dict(zip(self.family.parameters, (life, spread), strict=False))
        values |= dict(zip(self.stress.constants, constants.T, strict=True))
        if self._between:
            values[BETWEEN] = self._between(points)
        fixed = {k: v for k, v in self.priors.items() if k in values and isinstance(v, int | float)}
        return values | {name: np.full(len(points), float(value)) for name, value in fixed.items()}

    def lives(self, points: Array, log_factor: Number = 0.0) -> Lives:
        """Give the distribution at the reference conditions, with life times exp(`log_factor`)."""
        log_form, _, log_life = self._common(points)
        life = np.exp(log_life + log_factor)
        return Lives(self.family, life, np.asarray(self.family.spread_of(life, np.exp(log_form))))

    def effects(self, points: Array) -> Array:
        """Give ln(a group's life ÷ the median group's), as `(point, group)`."""
        return self.named(points)[BETWEEN][:, None] * points[:, self.effect_columns]

    def guess_effects(self, points: Array) -> Array:
        """Guess each group's coordinate, then ln of its width, from the other coordinates.

        A group is read as a Weibull of the same scatter, whose best life has a closed form.
        """
        log_form, constants, log_life = self._common(points)
        ratios = np.log(self.family.ratio_at(_MARKS, np.exp(log_form)[:, None]))
        shape = 1 / np.clip(ratios[:, 2:] - ratios[:, :1], 1e-6, 1e3)
        order, starts, failures = self._by_group
        hazards = shape * self._clock.log_time(constants) + np.log(self.table.count)
        totals = np.logaddexp.reduceat(hazards[:, order], starts, axis=1)
        own = (totals - np.log(np.maximum(failures, 1))) / shape - ratios[:, 1:2]
        assert self._between
        between = self._between(points)[:, None]
        seen = failures * (shape * between) ** 2
        centre = (own - log_life[:, None]) / between * seen / (1 + seen)
        return np.hstack([centre, -0.5 * np.log1p(seen)])

    @cached_property
    def _by_group(self) -> tuple[Indices, Indices, Array]:
        """Give the rows in the order of their groups, where each starts, and its failures."""
        group = np.searchsorted(self.groups, self.table.group)
        order = np.argsort(group, kind="stable")
        starts = np.searchsorted(group[order], np.arange(len(self.groups)))
        return order, starts, np.bincount(group, self.table.count * self.table.failed).astype(float)

    def _common(self, points: Array) -> tuple[Array, Array, Array]:
        constants = self._constants(points)
        time, share = self._anchor(points, constants)
        spread = self._spread(points)
        if self.family.name != "normal":
            life = time if share is None else time / self.family.ratio_at(np.asarray(share), spread)
            return np.log(spread), constants, np.log(life)
        sd = spread if "sd" in self.priors else spread * time
        mean = time if share is None else time - special.ndtri(share) * sd
        return np.log(sd / mean), constants, np.log(mean)

    def _spread_map(self) -> Callable[[Array], Array]:
        name = self.family.spread
        if name is None:
            return lambda points: np.ones(len(points))
        # The normal's default is on sd ÷ the time that anchors its life, so it has no unit either.
        default = Lognormal(self.family.form_for(_TYPICAL_SCATTER), _SPREAD_SIGMA)
        return self.coordinates.unknown(name, default, default_on={"sd": "sd ÷ life"}.get(name))

    def _anchor_map(self) -> Anchor:
        if self.life_name in self.priors:
            time, share = self.coordinates.unknown(self.life_name), b_life_share(self.life_name)
            return lambda points, _: (time(points), share)
        table, column = self.table, self.coordinates.add(self.life_name)
        rows = table.failed if table.failures else table.last == table.last.max()
        weights = table.count[rows] / table.count[rows].sum()
        features, offset = weights @ self._clock.features[rows], weights @ self._clock.offset[rows]
        typical = float(weights @ np.log(table.last[rows]))
        centre, where = typical - offset, " amid the test conditions" if self.stress.law else ""
        if not table.failures:
            self.coordinates.assumed.append(
                f"The default prior of the cumulative hazard by {np.exp(typical):.4g}{where} is "
                f"exponential with mean {_MEAN_HAZARD:g}: nearly flat, as in a Weibayes bound."
            )
            return lambda points, constants: (
                np.exp(centre - constants @ features),
                -np.expm1(_MEAN_HAZARD * special.log_ndtr(points[:, column])),
            )
        seen = min(table.failures / table.units, 0.5)
        self.coordinates.assumed.append(
            f"The default prior of the time by which {100 * seen:.3g} % fail{where} is lognormal "
            f"(median {np.exp(typical):.3g}, sigma {_LIFE_SIGMA:g})."
        )
        if not len(features):
            return lambda points, _: (np.exp(centre + _LIFE_SIGMA * points[:, column]), seen)
        return lambda points, constants: (
            np.exp(centre + _LIFE_SIGMA * points[:, column] - constants @ features),
            seen,
        )


def check_life_priors(
    family: Family, stress: Stress, priors: Priors, place: str, pooled: bool = False
) -> None:
    b_lives = [name for name in priors if b_life_share(name)]
    positive = [*family.parameters, "b10", *b_lives, *stress.settings, *[BETWEEN] * pooled]
    check_priors(priors, dict.fromkeys(positive), stress.constants, place)
    if len(both := [name for name in (family.life, *b_lives) if name in priors]) > 1:
        raise refuse(place, f"{' and '.join(both)} both set the life. Keep one.")
