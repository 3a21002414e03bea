"""Least-squares fits of Gaussian components of one width on a straight continuum.

Every window of a group takes its Gauss-Newton steps together.
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Booleans, Floats
from .windows import Windows

#: The parameters, in order. The width is the logarithm of the standard deviation. After them
#: comes the flux of each neighbour of the template, over the line's.
FLUX, LEVEL, SLOPE, CENTRE, WIDTH, RATIOS = range(6)

# Loose priors, which only keep the fit of a line that is barely there from running away: the
# centre within this many widths of its start, and the width within this many e-folds.
_CENTRE_SLACK, _WIDTH_SLACK = 3.0, 1.0
# In widths for the centre, in e-folds for the width, and for a ratio as it stands.
_LONGEST_STEP = 0.4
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
    #: The step that the parameters would take next if none had a limit.
    beyond: Floats
    #: The wavelength at which the continuum has its `LEVEL`.
    pivot: Floats

    @property
    def width(self) -> Floats:
        return np.exp(self.values[:, WIDTH])

    def error(self, parameter: int) -> Floats:
        return np.sqrt(np.abs(self.covariance[:, parameter, parameter]))

    def error_of(self, gradient: Floats) -> Floats:
        """The error of any function of the parameters."""
        spread = (self.covariance * gradient[:, None]).sum(axis=2)
        return np.sqrt(np.abs((spread * gradient).sum(axis=1)))

    def amount_of(self, pattern: Floats) -> tuple[Floats, Floats]:
        """How much of one more pattern the residuals hold, and its error, with all else free."""
        overlap = (self.jacobian @ pattern[..., None])[..., 0]
        shared = self.error_of(overlap) ** 2
        precision = np.maximum((pattern**2).sum(axis=1) - shared, 1e-12)
        held = (pattern * self.residual).sum(axis=1) - (overlap * self.beyond).sum(axis=1)
        return held / precision, precision**-0.5


def profile(wavelength: Floats, shape: Shape, centre: Floats, width: Floats) -> Floats:
    """A line of unit flux in each window."""
    total = np.zeros_like(wavelength)
    for place, share in shape:
        total += _gaussian((wavelength - place * centre[:, None]) / width[:, None], share)
    return total / width[:, None]


def fit_profiles(
    windows: Windows,
    start: Start,
    shape: Shape = SINGLE,
    neighbours: tuple[Neighbour, ...] = (),
    n_steps: int = 6,
) -> Fit:
    """Fit a line's flux, centre and width, its neighbours' fluxes and the continuum."""
    n_lines, n_values = len(start.centre), RATIOS + len(neighbours)
    root = np.sqrt(windows.weight)
    low, high = np.full((n_lines, n_values), -np.inf), np.full((n_lines, n_values), np.inf)
    low[:, WIDTH], high[:, WIDTH] = np.log([start.narrowest, start.widest.clip(start.narrowest)])
    low[:, RATIOS:] = 0
    prior, precision = np.zeros((2, n_lines, n_values))
    prior[:, CENTRE], precision[:, CENTRE] = start.centre, (_CENTRE_SLACK * start.width) ** -2
    prior[:, WIDTH], precision[:, WIDTH] = np.log(start.width), _WIDTH_SLACK**-2
    for index, one in enumerate(neighbours, RATIOS):
        prior[:, index], precision[:, index] = one.ratio, one.scatter**-2
    jacobian = np.empty((n_lines, n_values, root.shape[1]))
    jacobian[:, LEVEL] = root
    jacobian[:, SLOPE] = root * (windows.wavelength - start.centre[:, None])
    prior = prior.clip(low, high)
    values, data = prior.copy(), windows.flux * root
    shapes = [shape, *(one.shape for one in neighbours)]
    # The first pass, from no flux, solves for the linear parameters alone.
    for step in range(n_steps + 1):
        _differentiate(jacobian, values, windows.wavelength, root, shapes)
        residual = data - (values[:, None, :CENTRE] @ jacobian[:, :CENTRE])[:, 0]
        curvature = _curvature(jacobian, precision)
        pull = (jacobian @ residual[..., None])[..., 0] + precision * (prior - values)
        if step < n_steps:
            held = np.where(pull < 0, values <= low, values >= high)
            values = (values + _step(curvature, pull, held, values)).clip(low, high)
    covariance = np.linalg.inv(curvature).astype(np.float64, copy=False)
    beyond = (covariance @ pull[..., None])[..., 0]
    return Fit(values, covariance, jacobian, residual, beyond, start.centre)


def fit_flux(windows: Windows, line: Floats, sloped: bool = True) -> tuple[Floats, Floats]:
    """The flux of a line of known profile on a straight or flat continuum, and its error."""
    weight = windows.weight
    total = np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)

    def centred(values: Floats) -> Floats:
        return values - (weight * values).sum(axis=1, keepdims=True) / total

    line = centred(line)
    if sloped:
        ramp = centred(windows.wavelength)
        lever = np.maximum((weight * ramp**2).sum(axis=1, keepdims=True), 1e-300)
        line -= ramp * (weight * ramp * line).sum(axis=1, keepdims=True) / lever
    precision = np.maximum((weight * line**2).sum(axis=1), 1e-300)
    return (weight * line * windows.flux).sum(axis=1) / precision, precision**-0.5


def _gaussian(offset: Floats, area: float) -> Floats:
    exponent = -0.5 * offset
    exponent *= offset
    # Far from the line, exp would spend its time on numbers too small to matter.
    height = np.exp(np.maximum(exponent, -50, out=exponent), out=exponent)
    height *= area / np.sqrt(2 * np.pi)
    return height


def _differentiate(
    jacobian: Floats, values: Floats, wavelength: Floats, root: Floats, shapes: list[Shape]
) -> None:
    """Fill in the model's derivatives. The shapes are the line's and then its neighbours'."""
    inverse = np.exp(-values[:, WIDTH, None])
    scaled, centre = wavelength * inverse, values[:, CENTRE, None] * inverse
    total, by_centre, by_width = np.zeros((3, *wavelength.shape))
    per_flux = root * inverse
    whole = per_flux * values[:, FLUX, None]
    for index, shape in enumerate(shapes, RATIOS - 1):
        line = np.zeros_like(total)
        for place, share in shape:
            offset = scaled - place * centre
            height = _gaussian(offset, share)
            if index >= RATIOS:
                line += height
                height *= values[:, index, None]
            total += height
            height *= offset
            by_centre += place * height
            height *= offset
            by_width += height
        if index >= RATIOS:
            jacobian[:, index] = line * whole
    jacobian[:, FLUX] = total * per_flux
    jacobian[:, CENTRE] = by_centre * whole * inverse
    jacobian[:, WIDTH] = (by_width - total) * whole


def _curvature(jacobian: Floats, precision: Floats) -> Floats:
    curvature = jacobian @ jacobian.transpose(0, 2, 1)
    diagonal = np.einsum("nii->ni", curvature)
    # The ridge keeps a window with too few good pixels solvable; its errors come out huge.
    diagonal += precision + _RIDGE * diagonal + 1e-60
    return curvature


def _step(curvature: Floats, pull: Floats, held: Booleans, values: Floats) -> Floats:
    """A Gauss-Newton step, shortened where it would leave the range in which it is valid."""
    np.einsum("nii->ni", curvature)[held] *= 1e12
    step = np.linalg.solve(curvature, pull[..., None])[..., 0]
    lengths = np.abs(step[:, CENTRE:])
    lengths[:, 0] /= np.exp(values[:, WIDTH])
    return step / np.maximum(lengths.max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
