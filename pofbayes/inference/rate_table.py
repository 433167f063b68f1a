"""The cards' density from a table, so that a step of the sampler does not touch every part.

With no energy to learn, all that a source's parts bring is a few smooth functions of the source's
one score. They are laid on a cubic spline, which is checked between its knots before it is used.
"""

import numpy as np

from pofbayes.core.arrays import Array
from pofbayes.inference.backend import Density
from pofbayes.inference.rate_density import RateDensity

_REACH, _STEP = 10.0, 0.025
_KNOTS = np.linspace(-_REACH, _REACH, round(2 * _REACH / _STEP) + 1)
# In the log density, for a spline on every other knot. The one on all is 16 times closer.
_TOLERANCE = 1e-3
_POWERS = np.array([[3, 2, 1, 0], [2, 1, 0, 0]])
_FACTORS = np.array([[1, 1, 1, 1], [3, 2, 1, 0]])


def tabulated(density: RateDensity) -> Density:
    """Give the same density but quicker, or the density itself where no table can stand for it."""
    from scipy.interpolate import CubicSpline

    if density.collapsed is None or len(density.model.learned_ea):
        return density
    values = np.array([density.by_source(score) for score in _KNOTS])
    between = CubicSpline(_KNOTS[::2], values[::2])(_KNOTS[1::2])
    if np.abs(between - values[1::2]).max() > _TOLERANCE:
        return density
    return _Table(density, CubicSpline(_KNOTS, values).c.transpose(2, 1, 0, 3).copy())


class _Table:
    """`cubics` is `(source, interval, power, column)`, with the columns of `by_source`."""

    def __init__(self, density: RateDensity, cubics: Array) -> None:
        assert density.collapsed is not None
        self._density, self._moment, self._cubics = density, density.collapsed, cubics
        self._every = np.arange(len(cubics))
        model = density.model
        self._traced = (model.traced_by_source * model.parts.sigma)[density.sources]

    def __call__(self, scores: Array) -> tuple[float, Array]:
        squares = scores @ scores
        if not squares < _REACH**2:
            return self._density(scores)
        sampled, places = self._density.sources, np.zeros(len(self._every))
        places[sampled] = scores + _REACH
        interval, past = np.divmod(places, _STEP)
        cubics = self._cubics[self._every, interval.astype(np.intp)]
        values, slopes = (_FACTORS * past[:, None, None] ** _POWERS @ cubics).transpose(1, 0, 2)
        log_sums = np.logaddexp.reduce(values[:, 1:])
        moment, by_log_sum = self._moment.log_moment(log_sums)
        by_source = slopes[:, 0] + (np.exp(values[:, 1:] - log_sums) * slopes[:, 1:]) @ by_log_sum
        logp = self._traced @ scores - squares / 2 + values[:, 0].sum() + moment
        return float(logp), by_source[sampled] + self._traced - scores
