"""A `rate` finding's uncertain temperatures, as a factor on its rate at their means."""

import numpy as np

from pofbayes.cards.conditions import log_factor_per_ev
from pofbayes.core.arrays import Array
from pofbayes.core.errors import refuse
from pofbayes.core.units import ZERO_C_IN_K
from pofbayes.findings.uncertain import Numbers, prior_of
from pofbayes.study.findings.basic import Rate
from pofbayes.study.spec import MAX_TEMPERATURE_C, check_celsius
from pofbayes.study.study import StudySpec

KEYS = ("temperature_c", "test_temperature_c")


def uncertain_keys(spec: Rate) -> list[str]:
    return [key for key in spec.given(*KEYS) if not isinstance(getattr(spec, key), float)]


def at_means(study: StudySpec, name: str, spec: Rate) -> Rate:
    means = {}
    for key in uncertain_keys(spec):
        path = f"findings.{name}.{key}"
        _, prior = prior_of(study, getattr(spec, key), path, "real")
        means[key] = prior if isinstance(prior, float) else prior.mean
        try:
            check_celsius(means[key])
        except ValueError as error:
            raise refuse(study.place(path), f"its mean, {means[key]:g}, {error}") from None
    return spec.model_copy(update=means)


def factor(
    numbers: Numbers, name: str, spec: Rate, means: Rate, ea_ev: Array, *, in_use: bool = True
) -> Array:
    """Give the factor for each draw. A trial at a temperature of its own is not `in_use`."""
    per_ev = np.zeros(1)
    for key in uncertain_keys(spec):
        drawn = numbers.draw(getattr(spec, key), f"findings.{name}.{key}")
        # Only a far tail draw, of no weight, can leave the range that a temperature may have.
        drawn = np.clip(drawn, 100 - ZERO_C_IN_K, 2 * MAX_TEMPERATURE_C)
        sign = in_use if key == "temperature_c" else -1
        per_ev = per_ev + sign * log_factor_per_ev(getattr(means, key), drawn)
    return np.exp(ea_ev * per_ev) if per_ev.any() else np.ones(1)
