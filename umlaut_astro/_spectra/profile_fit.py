"""Least-squares fits of Gaussian components of one width on a straight continuum.

Every window of a group takes its Gauss-Newton steps together.
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .windows import Windows

#: The parameters, in order. The width is the logarithm of the standard deviation. After them
#: comes the flux of each neighbour of the template, over the line's.
FLUX, LEVEL, SLOPE, CENTRE, WIDTH, RATIOS = range(6)

# Loose priors, which only keep the fit of a line that is barely there from running away: the
# centre within this many widths of its start, and the width within this many e-folds.
_CENTRE_SLACK, _WIDTH_SLACK = 3.0, 1.0
_LONGEST_STEP = {CENTRE: 0.7, WIDTH: 0.3}
_RIDGE = 1e-10

#: Each component's wavelength over the line's, and its share of the flux.
Shape = tuple[tuple[float, float], ...]
SINGLE: Shape = ((1.0, 1.0),)


@dataclass(frozen=True)
class Neighbour:
    """A line that is fitted along, with a Gaussian prior on its flux over the main line's."""

    shape: Shape
    ratio: float
    scatter: float


@dataclass(frozen=True)
class Start:
    """Where each fit begins, and the limits of its standard deviation, all in Angstrom."""

    centre: Floats
    width: Floats
    narrowest: Floats
    widest: Floats


@dataclass(frozen=True)
class Fit:
    """The solution for each window."""

    #: Of (lines, parameters).
    values: Floats
    covariance: Floats
    #: Of (lines, parameters, pixels), each pixel over its error.
    jacobian: Floats
    #: Of (lines, pixels), each over its error.
    residual: Floats

    @property
    def width(self) -> Floats:
        return np.exp(self.values[:, WIDTH])

    def error(self, parameter: int) -> Floats:
        return np.sqrt(np.abs(self.covariance[:, parameter, parameter]))

    def amount_of(self, pattern: Floats) -> tuple[Floats, Floats]:
        """How much of one more pattern the residuals hold, and its error, with all else free."""
        overlap = (self.jacobian @ pattern[..., None])[..., 0]
        shared = np.einsum("ni,nij,nj->n", overlap, self.covariance, overlap)
        precision = np.maximum((pattern**2).sum(axis=1) - shared, 1e-12)
        return (pattern * self.residual).sum(axis=1) / precision, precision**-0.5


def profile(wavelength: Floats, shape: Shape, centre: Floats, width: Floats) -> Floats:
    """A line of unit flux in each window."""
    return _profile(wavelength, shape, centre[:, None], width[:, None])[0]


def fit_profiles(
    windows: Windows,
    start: Start,
    shape: Shape = SINGLE,
    neighbours: tuple[Neighbour, ...] = (),
    n_steps: int = 8,
) -> Fit:
    """Fit a line's flux, centre and width, its neighbours' fluxes and the continuum."""
    n_lines, n_values = len(start.centre), RATIOS + len(neighbours)
    root = np.sqrt(windows.weight)
    bounds = np.log(start.narrowest), np.log(np.maximum(start.widest, start.narrowest))
    prior, precision = np.zeros((2, n_lines, n_values))
    prior[:, CENTRE], precision[:, CENTRE] = start.centre, (_CENTRE_SLACK * start.width) ** -2
    prior[:, WIDTH], precision[:, WIDTH] = np.log(start.width).clip(*bounds), _WIDTH_SLACK**-2
    for index, one in enumerate(neighbours, RATIOS):
        prior[:, index], precision[:, index] = one.ratio, one.scatter**-2
    jacobian = np.empty((n_lines, n_values, root.shape[1]))
    jacobian[:, LEVEL] = root
    jacobian[:, SLOPE] = root * (windows.wavelength - start.centre[:, None])
    values, data = prior.copy(), windows.flux * root
    # The first pass, from no flux, solves for the linear parameters alone.
    for step in range(n_steps + 1):
        _differentiate(jacobian, values, windows.wavelength, root, shape, neighbours)
        residual = data - (values[:, None, :CENTRE] @ jacobian[:, :CENTRE])[:, 0]
        curvature = _curvature(jacobian, precision)
        if step == n_steps:
            break
        pull = (jacobian @ residual[..., None])[..., 0] + precision * (prior - values)
        values += _step(curvature, pull, values, bounds)
    return Fit(values, np.linalg.inv(curvature), jacobian, residual)


def fit_flux(windows: Windows, line: Floats) -> tuple[Floats, Floats]:
    """The flux of a line of known profile on a straight continuum, and its error."""
    weight = windows.weight
    total = np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)

    def centred(values: Floats) -> Floats:
        return values - (weight * values).sum(axis=1, keepdims=True) / total

    line, ramp = centred(line), centred(windows.wavelength)
    lever = np.maximum((weight * ramp**2).sum(axis=1, keepdims=True), 1e-300)
    line -= ramp * (weight * ramp * line).sum(axis=1, keepdims=True) / lever
    precision = np.maximum((weight * line**2).sum(axis=1), 1e-300)
    return (weight * line * windows.flux).sum(axis=1) / precision, precision**-0.5


def _profile(wavelength: Floats, shape: Shape, centre: Floats, width: Floats) -> Floats:
    """A line of unit flux, and its derivatives by the centre and by the log of the width."""
    total = np.zeros((3, *wavelength.shape))
    for place, share in shape:
        offset = (wavelength - place * centre) / width
        square = offset**2
        # Far from the line, exp would spend its time on numbers too small to matter.
        height = np.exp(-0.5 * np.minimum(square, 100)) * (share / np.sqrt(2 * np.pi) / width)
        total[0] += height
        total[1] += height * offset * (place / width)
        total[2] += height * square
    total[2] -= total[0]
    return total


def _differentiate(
    jacobian: Floats,
    values: Floats,
    wavelength: Floats,
    root: Floats,
    shape: Shape,
    neighbours: tuple[Neighbour, ...],
) -> None:
    centre, width = values[:, CENTRE, None], np.exp(values[:, WIDTH, None])
    scaled = root * values[:, FLUX, None]
    total = _profile(wavelength, shape, centre, width)
    for index, one in enumerate(neighbours, RATIOS):
        part = _profile(wavelength, one.shape, centre, width)
        jacobian[:, index] = part[0] * scaled
        total += part * values[:, index, None]
    jacobian[:, FLUX] = total[0] * root
    jacobian[:, CENTRE] = total[1] * scaled
    jacobian[:, WIDTH] = total[2] * scaled


def _curvature(jacobian: Floats, precision: Floats) -> Floats:
    curvature = jacobian @ jacobian.transpose(0, 2, 1)
    diagonal = np.einsum("nii->ni", curvature)
    # The ridge keeps a window with too few good pixels solvable; its errors come out huge.
    diagonal += precision + _RIDGE * diagonal + 1e-60
    return curvature


def _step(
    curvature: Floats, pull: Floats, values: Floats, bounds: tuple[Floats, Floats]
) -> Floats:
    """A Gauss-Newton step, shortened where it would leave the range in which it is valid."""
    width = values[:, WIDTH]
    held = np.where(pull[:, WIDTH] < 0, width <= bounds[0] + 1e-9, width >= bounds[1] - 1e-9)
    curvature[held, WIDTH, WIDTH] *= 1e12
    step = np.linalg.solve(curvature, pull[..., None])[..., 0]
    stretch = np.maximum(
        np.abs(step[:, CENTRE]) / np.exp(width) / _LONGEST_STEP[CENTRE],
        np.abs(step[:, WIDTH]) / _LONGEST_STEP[WIDTH],
    )
    step /= np.maximum(stretch, 1)[:, None]
    step[:, WIDTH] = (width + step[:, WIDTH]).clip(*bounds) - width
    return step
