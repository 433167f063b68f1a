"""A stated probability of failure over the whole mission."""

import numpy as np

from pofbayes.core.arrays import Array
from pofbayes.core.distributions import Distribution
from pofbayes.core.draws import Draws
from pofbayes.core.nodes import over_mission
from pofbayes.core.scores import normal_weights
from pofbayes.findings.base import Context, Finding, Prepared
from pofbayes.findings.tails import skewed_tail
from pofbayes.findings.uncertain import Numbers, at_scores, check_support, resolve, too_late
from pofbayes.study.findings.basic import Probability
from pofbayes.study.uncertain import DistributionSpec

_SCORES = np.linspace(-12, 12, 4801)


def prepare(name: str, spec: Probability, context: Context) -> Prepared:
    study, key = context.study, f"findings.{name}.p"
    hours = study.mission.total_hours
    check_support(study, spec.p, key, "probability")
    unknown, stated = resolve(study, spec.p, key)

    def build(draws: Draws) -> Finding:
        numbers = Numbers(study, draws)
        p_fail = numbers.draw(spec.p, key, "probability")
        if isinstance(stated, DistributionSpec) and stated.scatter:
            p_fail, numbers.inputs = _over_scatter(stated.distribution()), {}
        node = over_mission(p_fail, hours, spec.at_hours)
        return Finding(node, inputs=numbers.inputs, warnings=numbers.warnings)

    tails = {}
    if isinstance(stated, DistributionSpec) and not stated.scatter:
        tails = skewed_tail(study, unknown, stated.distribution())
    return Prepared(build, too_late(study, name, spec.at_hours), tails)


def _over_scatter(distribution: Distribution) -> Array:
    """Average by quadrature: the result counts as exact, and draws miss a heavy tail."""
    values = at_scores(distribution, _SCORES, "probability")
    return np.atleast_1d(normal_weights(_SCORES) @ values)
