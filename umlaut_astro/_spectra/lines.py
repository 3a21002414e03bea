"""Each peak as a line of unknown species: one Gaussian, and whether it can be believed."""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Booleans, Floats
from .._flags import Flag
from .._instruments import FWHM_PER_SIGMA
from .batch import Batch
from .profile_fit import (
    CENTRE,
    FLUX,
    LEVEL,
    SINGLE,
    SLOPE,
    WIDTH,
    Fit,
    Start,
    fit_flux,
    fit_profiles,
    profile,
)
from .search import WIDEST, Peaks, Scan
from .windows import Crowd, Windows, windows

#: The line table's columns that describe the line whatever its species, in order.
COLUMNS = (
    "wavelength",
    "wavelength_error",
    "flux",
    "flux_error",
    "equivalent_width",
    "equivalent_width_error",
    "fwhm",
    "fwhm_error",
    "snr",
)
_CONTINUUM_SNR = 2.0
# The S/N that a line must keep when its best pixel is left out.
_SNR_WITHOUT_BEST = 1.5
# The strongest line is the one whose flux, less this many errors, is greatest. A doubtful bump
# in a noisy stretch then does not displace a sure line.
_CAUTION = 2.0


@dataclass(frozen=True)
class Lines:
    """Fitted lines, one per element."""

    peaks: Peaks
    #: `COLUMNS`, in Angstrom and erg/s/cm2.
    columns: dict[str, Floats]
    flags: np.ndarray
    #: The standard deviation as sampled, in Angstrom.
    width: Floats
    #: Whether it is neither the end of the coverage nor a single pixel.
    credible: Booleans

    def __len__(self) -> int:
        return len(self.peaks)

    def __getitem__(self, which: np.ndarray) -> "Lines":
        columns = {name: values[which] for name, values in self.columns.items()}
        return Lines(
            self.peaks[which], columns, self.flags[which], self.width[which], self.credible[which]
        )

    def by_strength(self) -> "Lines":
        """By spectrum, and in each the strongest first."""
        strength = self.columns["flux"] - _CAUTION * self.columns["flux_error"]
        return self[np.lexsort((-strength, ~self.credible, self.peaks.row))]

    def distinct(self) -> "Lines":
        """Without any line that lies inside one listed before it in the same spectrum."""
        centre, row = self.columns["wavelength"], self.peaks.row
        repeated = np.zeros(len(self), bool)
        for gap in range(1, np.bincount(row, minlength=1).max()):
            close = np.abs(centre[gap:] - centre[:-gap]) < 1.5 * self.width[:-gap]
            repeated[gap:] |= close & (row[gap:] == row[:-gap])
        return self[~repeated]


def start_at(batch: Batch, peaks: Peaks, centre: Floats, width: Floats, around: Windows) -> Start:
    """A fit's start, with the widths that the instrument and the window allow."""
    place = peaks.row, peaks.pixel
    span = around.wavelength.shape[1] * batch.step[place]
    return Start(centre, width, batch.narrowest[place], np.minimum(span / 8, WIDEST * centre))


def fit_lines(scan: Scan, crowd: Crowd, peaks: Peaks) -> Lines:
    """Fit each peak, with the other lines of its spectrum masked."""
    batch, n = scan.batch, len(peaks)
    lines = Lines(
        peaks,
        {name: np.empty(n) for name in COLUMNS},
        np.zeros(n, np.int32),
        np.empty(n),
        np.empty(n, bool),
    )
    for which, around in windows(scan, crowd, peaks):
        some = peaks[which]
        centre, step = (one[some.row, some.pixel] for one in (batch.wavelength, batch.step))
        start = start_at(batch, some, centre, some.width * step, around)
        alone = around.without_neighbours(centre[:, None], start.width)
        fit = fit_profiles(alone, start)
        columns = _columns(fit, start, step, batch.unit[some.row])
        columns["snr"], snr_without_best = _significance(alone, fit)
        for name, values in columns.items():
            lines.columns[name][which] = values
        centre, width = columns["wavelength"], fit.width
        lines.width[which] = width
        lines.credible[which] = around.flanked(centre, width, step) & (
            snr_without_best > _SNR_WITHOUT_BEST
        )
        on_line = np.abs(around.wavelength - centre[:, None]) < 2 * width[:, None]
        lines.flags[which] = Flag.BAD_PIXELS * (on_line & (around.weight == 0)).any(axis=1)
    lines.flags[np.isnan(lines.columns["equivalent_width"])] |= Flag.NO_CONTINUUM.value
    return lines


def _columns(fit: Fit, start: Start, step: Floats, unit: Floats) -> dict[str, Floats]:
    flux, centre = fit.values[:, FLUX], fit.values[:, CENTRE]
    under_line = np.zeros_like(fit.values)
    under_line[:, LEVEL], under_line[:, SLOPE] = 1, centre - start.centre
    continuum = (under_line * fit.values).sum(axis=1)
    detected = continuum > _CONTINUUM_SNR * _error_of(under_line, fit)
    continuum = np.where(detected, continuum, np.nan)
    gradient = -under_line * (flux / continuum**2)[:, None]
    gradient[:, FLUX] = 1 / continuum
    # Sampling adds a pixel's own variance to the line's.
    width = np.sqrt(np.maximum(fit.width**2 - step**2 / 12, fit.width**2 / 4))
    return {
        "wavelength": centre,
        "wavelength_error": fit.error(CENTRE),
        "flux": flux * unit,
        "flux_error": fit.error(FLUX) * unit,
        "equivalent_width": flux / continuum,
        "equivalent_width_error": _error_of(gradient, fit),
        "fwhm": FWHM_PER_SIGMA * width,
        "fwhm_error": FWHM_PER_SIGMA * fit.error(WIDTH) * fit.width**2 / width,
    }


def _error_of(gradient: Floats, fit: Fit) -> Floats:
    return np.sqrt(np.abs(np.einsum("ni,nij,nj->n", gradient, fit.covariance, gradient)))


def _significance(around: Windows, fit: Fit) -> tuple[Floats, Floats]:
    """The S/N at the fitted centre and width; and the same without the line's best pixel."""
    line = profile(around.wavelength, SINGLE, fit.values[:, CENTRE], fit.width)
    signal = fit.jacobian[:, FLUX] * (fit.residual + fit.jacobian[:, FLUX] * fit.values[:, [FLUX]])
    weight = around.weight.copy()
    weight[np.arange(len(line)), signal.argmax(axis=1)] = 0
    whole, rest = fit_flux(around, line), fit_flux(replace(around, weight=weight), line)
    return whole[0] / whole[1], rest[0] / rest[1]
