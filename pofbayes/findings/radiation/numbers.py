"""A radiation finding's uncertain numbers: positive, and never scatter."""

import numpy as np

from pofbayes.core.arrays import Array
from pofbayes.core.errors import refuse
from pofbayes.findings.uncertain import at_scores, check_support, resolve
from pofbayes.radiation.lots import SCORES
from pofbayes.study.study import StudySpec
from pofbayes.study.uncertain import DistributionSpec, Value


def check_number(study: StudySpec, value: Value, key: str) -> None:
    _, spec = resolve(study, value, key)
    if isinstance(spec, DistributionSpec) and spec.scatter:
        raise refuse(
            study.place(key),
            "scatter does not apply here: a radiation model holds the scatter of its parts in its "
            "sigma or shape. Drop it.",
        )
    check_support(study, value, key, "positive")


def quantiles(study: StudySpec, value: Value, key: str, scores: Array = SCORES) -> Array:
    """Give a number's values at normal scores, or its one value."""
    check_number(study, value, key)
    _, spec = resolve(study, value, key)
    if not isinstance(spec, DistributionSpec):
        return np.array([spec], dtype=float)
    values = at_scores(spec.distribution(), scores, "positive")
    return np.maximum(values, 1e-12 * np.median(values))
