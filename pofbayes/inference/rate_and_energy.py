"""The joint posterior of a rate that is no gamma and of its uncertain activation energy."""

import numpy as np
from scipy.special import xlogy

from pofbayes.cards.unit_rate import Evidence
from pofbayes.core.arrays import Array
from pofbayes.core.draws import Draws
from pofbayes.inference.backend import sample_density
from pofbayes.inference.unit_rate import Unknown, Update

_STEP = 1e-5
_STENCIL = _STEP * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])


def update_jointly(rate: Unknown, energy: Unknown, evidence: Evidence, draws: Draws) -> Update:
    """Sample the two normal scores."""

    def density(point: Array) -> tuple[float, Array]:
        scores = point + _STENCIL
        with np.errstate(all="ignore"):  # NUTS probes wild points, and rejects them itself.
            value, ea_ev = rate.at_scores(scores[:, 0]), energy.at_scores(scores[:, 1])
            logp = -value * evidence.hours.at(ea_ev) - (scores**2).sum(axis=1) / 2
            for factor, count in evidence.failures:
                logp += xlogy(count, value * factor.at(ea_ev))
            return logp[0], (logp[1:3] - logp[3:]) / (2 * _STEP)

    label = str(rate.name)
    found = sample_density(density, np.zeros(2), seed=draws.seed_of(label), label=label)
    chain = found.values["x"][draws.spread(len(found.values["x"]))]
    return Update(rate.at_scores(chain[:, 0]), energy.at_scores(chain[:, 1]), found.diagnostics)
