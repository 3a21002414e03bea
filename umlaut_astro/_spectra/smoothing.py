"""Medians and weighted means along the rows of an array of spectra."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._arrays import Floats

MAD_TO_SIGMA = 1.4826
_NODES_PER_WINDOW = 6


def median(values: Floats) -> Floats:
    """Along the last axis, without the NaNs; NaN if there is nothing else."""
    ordered = np.sort(values, axis=-1)
    count = np.count_nonzero(ordered == ordered, axis=-1)[..., None]
    low, high = (np.take_along_axis(ordered, at, -1) for at in ((count - 1) // 2, count // 2))
    return (low + high)[..., 0] / 2


def running_median(values: Floats, window: int) -> Floats:
    """The median around each pixel, without the NaNs: exact at nodes, and linear between."""
    stride, length = window // _NODES_PER_WINDOW, values.shape[1]
    padding = ((0, 0), (window // 2, window // 2 + stride))
    padded = np.pad(values, padding, constant_values=np.nan)
    nodes = median(sliding_window_view(padded, window + 1, axis=1)[:, ::stride])
    below, past = np.divmod(np.arange(length), stride)
    low, high = nodes[:, below], nodes[:, below + 1]
    return low + (high - low) * (past / stride)


def running_sum(values: Floats, window: int) -> Floats:
    """The sum over an odd number of pixels around each."""
    from scipy.ndimage import uniform_filter1d

    return window * uniform_filter1d(values, window, axis=1, mode="constant")


def correlate(values: Floats, kernel: Floats) -> Floats:
    """The sum around each pixel, weighted by a kernel of odd length."""
    from scipy.ndimage import correlate1d

    return correlate1d(values, kernel, axis=1, mode="constant")


def local_line(values: Floats, weight: Floats, window: int) -> Floats:
    """At each pixel, the weighted straight line through its surroundings; 0 if there are none."""
    offset = np.linspace(-1, 1, window + 1)
    kernel = (1 - offset**2) ** 2
    total, first, second = (correlate(weight, kernel * offset**power) for power in range(3))
    level, tilt = (correlate(weight * values, kernel * offset**power) for power in range(2))
    # Keeps the slope in hand where only a few pixels on one side are left.
    second += 0.01 * total
    determinant = total * second - first**2
    fitted = second * level - first * tilt
    return np.divide(fitted, determinant, out=np.zeros_like(fitted), where=determinant > 0)


def binned(values: Floats, factor: int) -> Floats:
    """The sum of each run of ``factor`` pixels."""
    return np.add.reduceat(values, np.arange(0, values.shape[1], factor), axis=1)
