"""A posterior's upper tail may be too long for a mean, as that of a life often is."""

from dataclasses import replace

import numpy as np

from pofbayes.core.arrays import Array
from pofbayes.core.draws import Draws
from pofbayes.core.estimates import Estimate

# Hill's estimate of the Pareto k. From 1 the mean is infinite, and near it a few samples set it.
_HEAVIEST_TAIL = 0.8


def unbounded(draws: Draws, values: Array, likelihood: Array | None = None) -> Estimate:
    """Give an estimate, with no mean if the tail is too heavy for one."""
    found, ordered = draws.estimate(values, likelihood), np.sort(values[draws.plain])
    # Measured from 0, the tail of what is mostly negative would look heavy.
    edge, *tail = ordered[-int(3 * np.sqrt(len(ordered))) :] - min(found.median, 0)
    if tail and 0 < edge < np.inf and not np.mean(np.log(np.array(tail) / edge)) < _HEAVIEST_TAIL:
        return replace(found, mean=np.nan, mc_error=np.nan)
    return found
