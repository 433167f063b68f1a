"""Quadrature over a standard normal score."""

import numpy as np

from pofbayes.core.arrays import Array


def normal_weights(scores: Array) -> Array:
    """Give the weights that average over evenly spaced scores."""
    weights = np.exp(-(scores**2) / 2)
    return weights / weights.sum()
