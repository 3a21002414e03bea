"""The search for lines: a robust continuum, then Gaussian filters of many widths.

Wide lines are sought in a binned copy of the spectrum, so that the continuum's scale always
stays well above the line's.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from .._arrays import Booleans, Floats, Integers
from .batch import Batch
from .smoothing import (
    MAD_TO_SIGMA,
    binned,
    correlate,
    local_line,
    median,
    running_median,
    running_sum,
)

_BINNING = 3
_FEWEST_BINS = 40
# The filters' standard deviations, in bins. A line between two loses under 1% of its S/N.
_WIDTHS = (0.85, 1.23, 1.77, 2.4)
# The widest line's standard deviation over its wavelength: a FWHM of 7%.
WIDEST = 0.03
_CONTINUUM_WINDOW = 48
_CLIP = 3.0
_NOISE_WINDOW = 255
_NOISE_WIDTH = 1.23
# A pixel this many sigma off is hot if its two neighbours together hold under this share of it.
# Those of a line 1.5 pixels wide hold 0.7.
_HOT_SIGMA, _HOT_SHARE = 3.5, 0.25
# Peaks closer than this many of the stronger one's standard deviations are one line.
_SAME_LINE = 2.5


@dataclass(frozen=True)
class Peaks:
    """Places that may hold a line, one per element."""

    row: Integers
    pixel: Integers
    #: The standard deviation of the best filter, in pixels.
    width: Floats
    snr: Floats
    #: Which binning found it.
    level: Integers

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, which: np.ndarray) -> "Peaks":
        return Peaks(*(getattr(self, one.name)[which] for one in fields(self)))


@dataclass(frozen=True)
class Scan:
    """The filters' response at every pixel of a batch."""

    #: The spectra, with hot pixels masked.
    batch: Batch
    #: The best filter's S/N and width, and the noise over the stated error; each of them an
    #: array of (levels, spectra, pixels).
    snr: Floats
    width: Floats
    excess: Floats

    def at(self, row: Integers, pixel: Integers) -> Peaks:
        """The best filter at given places."""
        level = self.snr[:, row, pixel].argmax(axis=0)
        return Peaks(row, pixel, self.width[level, row, pixel], self.snr[level, row, pixel], level)

    def peaks(self, threshold: float) -> Peaks:
        """The separate maxima above a threshold, by spectrum and then by falling S/N."""
        snr = np.pad(self.snr, ((0, 0), (0, 0), (1, 1)), constant_values=-np.inf)
        top = (self.snr > threshold) & (self.snr > snr[..., :-2]) & (self.snr >= snr[..., 2:])
        for level in range(1, len(top)):
            # A bin is a plateau: compare it with the next bin, and mark its middle.
            factor = _BINNING**level
            top[level, :, :-factor] &= self.snr[level, :, :-factor] >= self.snr[level, :, factor:]
        level, row, pixel = np.nonzero(top)
        width, height = self.width[top], self.snr[top]
        pixel = np.minimum(pixel + _BINNING**level // 2, top.shape[2] - 1)
        return _separate(Peaks(row, pixel, width, height, level)[np.lexsort((-height, row))])


def scan(batch: Batch) -> Scan:
    """Filter every spectrum at every width."""
    batch = _without_hot_pixels(batch)
    length = batch.flux.shape[1]
    good = np.count_nonzero(batch.weight, axis=1)[:, None]
    levels: list[list[Floats]] = []
    factor = 1
    while factor == 1 or good.max() >= _FEWEST_BINS * factor:
        weight = binned(batch.weight, factor)
        flux = binned(batch.weight * batch.flux, factor) / np.where(weight > 0, weight, 1)
        residual, excess = _residual(flux, weight)
        pixel = factor * batch.step[:, ::factor]
        limits = (
            batch.narrowest[:, ::factor] / pixel,
            WIDEST * batch.wavelength[:, ::factor] / pixel,
        )
        snr, width = _best_filter(residual, weight, *limits)
        if levels:
            excess = np.maximum(excess, levels[-1][2][:, ::factor])
            snr = np.where(good >= _FEWEST_BINS * factor, snr, -np.inf)
        maps = (snr / excess, factor * width, excess)
        levels.append([np.repeat(one, factor, axis=1)[:, :length] for one in maps])
        factor *= _BINNING
    return Scan(batch, *np.swapaxes(levels, 0, 1))


def _without_hot_pixels(batch: Batch) -> Batch:
    good = batch.weight > 0
    flux = np.where(good, batch.flux, np.nan)
    residual = flux - running_median(flux, _CONTINUUM_WINDOW // 2)
    sigmas = np.abs(residual) * np.sqrt(batch.weight)
    scale = np.maximum(MAD_TO_SIGMA * median(sigmas), 1)[:, None]
    padded = np.pad(residual, ((0, 0), (1, 1)), constant_values=np.nan)
    before, after = padded[:, :-2], padded[:, 2:]
    beside = np.nan_to_num(before + after, nan=0) + np.where(
        np.isnan(before + after), 2 * np.nan_to_num(np.fmax(before, after)), 0
    )
    alone = (beside * residual < _HOT_SHARE * residual**2) & (
        # The pixel between two lines, or beside a hot one, is no outlier itself.
        ~(np.fmax(np.abs(before), np.abs(after)) > np.abs(residual))
    )
    hot = alone & (sigmas > _HOT_SIGMA * scale)
    return replace(batch, flux=np.where(hot, 0, batch.flux), weight=np.where(hot, 0, batch.weight))


def _residual(flux: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The flux above the continuum, and the factor by which the noise exceeds its errors."""
    good = weight > 0
    rough = np.nan_to_num(running_median(np.where(good, flux, np.nan), _CONTINUUM_WINDOW))
    snr = _filtered(flux - rough, weight, _NOISE_WIDTH)
    clear = good & ~_features(snr, good)
    residual = flux - rough
    residual -= local_line(residual, weight * clear, _CONTINUUM_WINDOW)
    return residual, _excess(_filtered(residual, weight, _NOISE_WIDTH), good)


def _features(snr: Floats, good: Booleans) -> Booleans:
    """The pixels in and beside anything that stands out, in emission or in absorption."""
    spread = MAD_TO_SIGMA * running_median(np.where(good, np.abs(snr), np.nan), _NOISE_WINDOW - 3)
    return running_sum((np.abs(snr) > _CLIP * np.fmax(spread, 1)).astype(float), 5) > 0.5


def _excess(snr: Floats, good: Booleans) -> Floats:
    """How much wider than 1 the filtered noise is, where chance cannot explain it.

    Understated errors, correlated pixels and a continuum full of structure all show here.
    """
    clear = good & ~_features(snr, good)
    count = np.maximum(running_sum(clear.astype(float), _NOISE_WINDOW), 1)
    spread = np.sqrt(np.maximum(running_sum(clear * snr**2, _NOISE_WINDOW), 0) / count)
    chance = np.sqrt(np.sqrt(2 * np.pi) * _NOISE_WIDTH / (2 * count))
    return 1 + (spread - 1) * np.clip((spread - 1) / chance - 1, 0, 1)


def _filtered(residual: Floats, weight: Floats, width: float) -> Floats:
    """The S/N of a Gaussian of this standard deviation, centred on each pixel."""
    reach = int(3.5 * width + 0.5)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    variance = np.maximum(correlate(weight, kernel**2), 1e-300)
    return correlate(weight * residual, kernel) / np.sqrt(variance)


def _best_filter(
    residual: Floats, weight: Floats, narrowest: Floats, widest: Floats
) -> tuple[Floats, Floats]:
    best, chosen = np.full_like(residual, -np.inf), np.maximum(narrowest, _WIDTHS[0])
    for width in _WIDTHS:
        snr = _filtered(residual, weight, width)
        better = (snr > best) & (1.2 * width >= narrowest) & (width <= widest)
        best, chosen = np.where(better, snr, best), np.where(better, width, chosen)
    return best, chosen


def _separate(peaks: Peaks) -> Peaks:
    """Drop each peak that belongs to a stronger one; they come by spectrum and falling S/N."""
    kept, waiting = np.zeros(len(peaks), bool), np.arange(len(peaks))
    while len(waiting):
        first = np.diff(peaks.row[waiting], prepend=-1) > 0
        kept[waiting[first]] = True
        stronger = waiting[first][np.cumsum(first) - 1]
        reach = _SAME_LINE * np.maximum(peaks.width[stronger], peaks.width[waiting])
        waiting = waiting[np.abs(peaks.pixel[waiting] - peaks.pixel[stronger]) > reach]
    return peaks[kept]
