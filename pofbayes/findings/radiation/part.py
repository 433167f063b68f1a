"""A part in the mission's dose, checked, with its means by quadrature."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pofbayes.core.arrays import Array
from pofbayes.core.draws import Tail
from pofbayes.core.errors import Problems, refuse
from pofbayes.core.scores import normal_weights
from pofbayes.findings.base import Context
from pofbayes.findings.notes import Notes
from pofbayes.findings.radiation.axis import Weather
from pofbayes.findings.radiation.environment import Environment
from pofbayes.findings.radiation.lot import Knowledge, know_lot
from pofbayes.findings.radiation.numbers import quantiles
from pofbayes.findings.uncertain import resolve
from pofbayes.radiation.dose import fine_axis
from pofbayes.radiation.lots import Lot, failed_share
from pofbayes.study.findings.radiation_dose import CumulativeFinding
from pofbayes.study.uncertain import Value

_LOW_RATE_RAD_S = 0.01
_HARMFUL: dict[str, Tail] = {"shielding_mm": "lower", "low_rate_factor": "upper"}
NODES = np.linspace(-6, 6, 25)
"""The scores over which an uncertain shield or low-rate factor is averaged."""
# A Fibonacci lattice of two normal scores, which gives percentiles with few points.
_LATTICE = ndtri((np.outer([1, 377], np.arange(610)) % 610 + 0.5) / 610)


@dataclass(frozen=True)
class Part:
    """A checked dose or displacement finding. It is also the detail that the report draws from."""

    key: str
    kind: str
    context: Context
    knowledge: Knowledge
    quantity: int
    shielding_mm: Value | None
    max_p_fail: float | None
    low_rate_factor: Value = 1.0
    notes: Notes = field(default_factory=Notes)

    @property
    def lot(self) -> Lot:
        return self.knowledge.lot

    @property
    def unit(self) -> str:
        return "krad" if self.kind == "dose" else "mev_g"

    @property
    def environment(self) -> Environment:
        return Weather.of(self.context).environment(self.kind)

    def _values(self, word: str, scores: Array) -> Array:
        values = quantiles(self.context.study, getattr(self, word), f"{self.key}.{word}", scores)
        return self.on_curve(values) if word == "shielding_mm" else values

    def on_curve(self, depths: Array) -> Array:
        known = self.environment.dose.shielding_mm
        return depths if known is None else np.clip(depths, known[0], known[-1])

    def depths(self, scores: Array) -> Array | None:
        return None if self.shielding_mm is None else self._values("shielding_mm", scores)

    @cached_property
    def depth_mm(self) -> float | None:
        depths = self.depths(np.zeros(1))
        return None if depths is None else float(depths[0])

    @cached_property
    def factor(self) -> float:
        return float(self._values("low_rate_factor", np.zeros(1))[0])

    def mean_given_score(self, scores: Array, shares: Array, depths: Array | None) -> Array:
        """Average over the lot and the low-rate factor: `(depth, score, share of the mission)`."""
        factors = self._values("low_rate_factor", NODES)
        ln_dose = np.atleast_2d(self.environment.dose.at(scores, depths))[:, :, None]
        with np.errstate(divide="ignore"):
            ln_dose = ln_dose + np.log(shares)
        each = [self.lot.predictive(ln_dose + math.log(f), self.quantity) for f in factors]
        return np.tensordot(normal_weights(NODES[: len(factors)]), each, 1)

    def mean_curve(self, shares: ArrayLike = 1.0, depths: Array | None = None) -> Array:
        """Give the mean P_fail as `(depth, share)`; by default at the part's own shielding."""
        own = self.depths(NODES) if depths is None else depths
        scores, weights = fine_axis(self.environment.dose, self.lot, own, self.quantity)
        mean = np.einsum(
            "ijk,j", self.mean_given_score(scores, np.atleast_1d(shares), own), weights
        )
        if depths is None:
            mean = normal_weights(NODES[: len(mean)])[None] @ mean
        return np.minimum(mean, 1.0)

    @cached_property
    def mean(self) -> float:
        return float(self.mean_curve()[0, 0])

    def band(self, level: float, shares: ArrayLike = 1.0, depths: Array | None = None) -> Array:
        """Give the lower, median and upper P_fail over the lot alone, as `(3, depth, share)`."""
        own = self.depths(np.zeros(1)) if depths is None else depths
        scores, weights = fine_axis(self.environment.dose, self.lot, own, self.quantity)
        location, scale = (each[:, None] for each in self.lot.at(*_LATTICE))
        rows = []
        for ln_dose in np.atleast_2d(self.environment.dose.at(scores, own)):
            for share in np.atleast_1d(shares):
                standard = (ln_dose + math.log(share * self.factor) - location) / scale
                rows.append(failed_share(standard, self.lot.family, self.quantity) @ weights)
        ends = np.quantile(rows, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=1)
        return np.minimum(ends, 1.0).reshape(3, -1, np.size(shares))

    def tails(self) -> dict[str, Tail]:
        posterior, knowledge = self.lot.posterior, self.knowledge
        tails: dict[str, Tail] = {}
        if len(posterior.scale) > 1:
            rising = posterior.scale[-1] > posterior.scale[0]
            tails[knowledge.scale_name] = "upper" if rising else "lower"
        if posterior.location.shape[1] > 1:
            tails[knowledge.location_name] = "lower"
        for word, tail in _HARMFUL.items():
            name, stated = resolve(self.context.study, getattr(self, word), f"{self.key}.{word}")
            if not isinstance(stated, float | None):
                tails[name] = tail
        return {name: "both" if name.startswith("uncertain.") else t for name, t in tails.items()}


def check_part(name: str, spec: CumulativeFinding, context: Context, cell: str = "") -> Part:
    """`cell` is where the shielding was stated, if not in the study."""
    key, radiation, problems = f"findings.{name}", context.study.radiation, Problems()
    with problems.gather():
        knowledge = know_lot(context, spec, key)
    with problems.gather():
        place = cell or context.study.place(f"{key}.shielding_mm")
        shielding = check_shielding(context, spec.model, spec.shielding_mm, key, place)
    factor = getattr(spec, "low_rate_factor", None)
    with problems.gather():
        quantiles(context.study, factor or 1.0, f"{key}.low_rate_factor")
    problems.raise_any()
    target = spec.max_p_fail or radiation.max_p_fail
    part = Part(
        key, spec.model, context, knowledge, spec.quantity, shielding, target, factor or 1.0
    )
    if factor is None:
        technology, rate = getattr(spec, "technology", None), getattr(spec, "test_rate_rad_s", None)
        part.notes.warnings += low_rate_warnings(key, technology, rate)
    return part


def low_rate_warnings(key: str, technology: str | None, rate_rad_s: float | None) -> list[str]:
    if technology not in ("bipolar", "bicmos") or (rate_rad_s or math.inf) <= _LOW_RATE_RAD_S:
        return []
    tested = f"tested at {rate_rad_s:g} rad/s" if rate_rad_s else "with no test_rate_rad_s"
    return [
        f"{key} is a {technology} part {tested}. At the low dose rate of space it may fail much "
        f"sooner (ELDRS). Test it at {_LOW_RATE_RAD_S} rad/s, or give low_rate_factor."
    ]


def check_shielding(
    context: Context, kind: str, stated: Value | None, key: str, place: str
) -> Value | None:
    """Give the part's shielding, which must lie on the curve if there is one."""
    study, known = context.study, Weather.of(context).environment(kind).dose.shielding_mm
    if known is None:
        if stated is not None:
            raise refuse(
                place,
                f"shielding_mm needs a curve of dose against shielding. Give [radiation.{kind}] a "
                "curve, or drop shielding_mm.",
            )
        return None
    span = f"{known[0]:g} to {known[-1]:g} mm"
    if stated is None:
        stated = study.radiation.shielding_mm
        if stated is None:
            raise refuse(
                place,
                f"the dose comes from a curve, so shielding_mm is needed, from {span}. Add it here "
                "or under [radiation].",
            )
        place = study.place("radiation.shielding_mm")
    for depth in quantiles(study, stated, f"{key}.shielding_mm", np.array([-3.0, 3.0])):
        if not known[0] * (1 - 1e-9) <= depth <= known[-1] * (1 + 1e-9):
            what = f"{depth:g}" if isinstance(stated, float) else f"it reaches {depth:.3g}, which"
            raise refuse(
                place,
                f"{what} is off the curve, which runs from {span} and is not extrapolated. Change "
                "shielding_mm, or extend the curve.",
            )
    return stated
