"""The paper's section 3 in short, slow NumPy: the definition that the kernel must match.

Sums are taken with ``cumsum``, whose order is fixed, so that the match is to the bit.
"""

import numpy as np
from scipy.stats import rankdata


def to_ranks(reference, values):
    """Mean ranks counted from the middle, interpolated and clamped, column by column."""
    ranks = np.full(values.shape, np.nan)
    for i, column in enumerate(reference.T):
        column = np.sort(column[~np.isnan(column)])
        if len(column):
            knots, first = np.unique(column, return_index=True)
            centred = rankdata(column)[first] - (len(column) + 1) / 2
            ranks[:, i] = np.where(
                np.isnan(values[:, i]), np.nan, np.interp(values[:, i], knots, centred)
            )
    return ranks


def usable(known, query, k):
    """The features that a query uses, given which cells of the reference are known."""
    counts = known.sum(axis=0)
    features = [i for i in np.flatnonzero(~np.isnan(query)) if counts[i]]
    most = max(counts[features], default=0)
    needed = 3 * k if most >= 3 * k else min(k, most)
    while known[:, features].all(axis=1).sum() < needed:
        features.remove(min(reversed(features), key=lambda i: counts[i]))
    return features


def spread(values, centre, classes):
    """K (K - 1) times the variance; for classes, the number of pairs that disagree."""
    if classes:
        return (values[:, None] != values).sum()
    total, squares = np.cumsum(values - centre)[-1], np.cumsum((values - centre) ** 2)[-1]
    return len(values) * squares - total * total


def search_scales(deviation, scales, reward=0.2, best_reward=0.4, penalty=0.1, max_rounds=25):
    step = 1.0
    for _ in range(max_rounds):
        stretches = np.where(np.eye(len(scales)), 1 + step, 1)
        trials = np.array([deviation(scales * stretch) for stretch in stretches])
        fell = trials < deviation(scales)
        scales = np.where(fell, scales + reward * step, np.maximum(scales - penalty * step, 0))
        if fell.any():
            scales[np.argmin(trials)] += best_reward * step
        else:
            step /= 2
        scales = scales if scales.any() else np.ones(len(scales))
        if step < 0.01:
            break
    return scales


def search(reference, targets, query, *, k, scales=None, exclude=-1, classes=False, **settings):
    """One query's eligible rows from the nearest on, its K, and its scales."""
    known = ~np.isnan(reference)
    n_valid = known.sum(axis=0)
    if exclude >= 0:
        known[exclude] = False
    features = usable(known, query, k[1])
    all_scales = np.full(len(query), np.nan)
    if not features:
        return np.array([], int), 0, all_scales
    rows = np.flatnonzero(known[:, features].all(axis=1))
    gaps = (to_ranks(reference, reference[rows]) - to_ranks(reference, query[None]))[:, features]

    def nearest(scales):
        distances = np.cumsum((gaps * (scales / n_valid[features])) ** 2, axis=1)[:, -1]
        return rows[np.argsort(distances, kind="stable")]

    def deviation(scales):
        values = np.sort(targets[nearest(scales)[: k[1]]])
        return spread(values, values[len(values) // 2], classes)

    scales = np.ones(len(features)) if scales is None else scales[features]
    scales = scales if scales.any() else np.ones(len(features))
    if len(rows) > k[1]:
        scales = search_scales(deviation, scales, **settings)
    all_scales[features] = scales
    values = targets[nearest(scales)]
    top = min(k[1], len(rows))
    chosen = min(
        range(top, max(k[0], 2) - 1, -1),
        key=lambda n: spread(values[:n], values[0], classes) / (n * (n - 1)),
        default=top,
    )
    return nearest(scales), chosen, all_scales
