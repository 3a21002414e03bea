"""The stretch of spectrum around each line, cut out for a fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Booleans, Floats, Integers
from .search import Peaks, Scan

# A window reaches this many pixels, and this many standard deviations, to each side.
_CONTINUUM_PIXELS, _LINE_WIDTHS = 16, 6
# Another line claims the pixels within this many of its standard deviations.
_CLAIM = 3.0


@dataclass(frozen=True)
class Crowd:
    """Which pixels of a batch belong to a line: its centre and standard deviation, or NaN."""

    centre: Floats
    width: Floats


@dataclass(frozen=True)
class Windows:
    """Arrays of (lines, pixels), with no weight past the ends of a spectrum."""

    wavelength: Floats
    flux: Floats
    weight: Floats
    crowd: Crowd

    def without_neighbours(self, centres: Floats, width: Floats) -> "Windows":
        """Mask the other lines, but not those that a model has components for.

        ``centres`` is of (lines, components), and ``width`` is their standard deviation.
        """
        claimed, width = ~np.isnan(self.crowd.centre), width[:, None]
        distance = np.abs(self.wavelength - self.crowd.centre) / self.crowd.width
        for centre in centres.T[..., None]:
            same = np.abs(self.crowd.centre - centre) < 1.5 * np.maximum(width, self.crowd.width)
            nearer = np.abs(self.wavelength - centre) < np.minimum(distance, _CLAIM) * width
            claimed &= ~(same | nearer)
        return replace(self, weight=np.where(claimed, 0, self.weight))

    def flanked(self, centre: Floats, width: Floats, step: Floats) -> Booleans:
        """Whether good pixels show a line falling below half its height on both sides."""
        offset = self.wavelength - centre[:, None]
        start, end = 1.2 * width[:, None], (3 * width + 2 * step)[:, None]
        sides = [(self.weight > 0) & (one > start) & (one < end) for one in (offset, -offset)]
        return sides[0].any(axis=1) & sides[1].any(axis=1)


def crowd_of(scan: Scan, peaks: Peaks) -> Crowd:
    """Give each pixel near a peak to the nearest, in units of the peaks' widths."""
    batch = scan.batch
    reach = np.ceil(_CLAIM * peaks.width).astype(np.intp)
    count = 2 * reach + 1
    owner = np.repeat(np.arange(len(peaks)), count)
    offset = np.arange(len(owner)) - (np.cumsum(count) - count + reach)[owner]
    pixel = peaks.pixel[owner] + offset
    # Where several claim a pixel, the last assignment stands.
    order = np.argsort(-np.abs(offset) / peaks.width[owner], kind="stable")
    order = order[(pixel[order] >= 0) & (pixel[order] < batch.flux.shape[1])]
    owner, pixel = owner[order], pixel[order]
    crowd = Crowd(np.full_like(batch.flux, np.nan), np.full_like(batch.flux, np.nan))
    place = peaks.row, peaks.pixel
    crowd.centre[peaks.row[owner], pixel] = batch.wavelength[place][owner]
    crowd.width[peaks.row[owner], pixel] = (peaks.width * batch.step[place])[owner]
    return crowd


def windows(scan: Scan, crowd: Crowd, peaks: Peaks) -> Iterator[tuple[Integers, Windows]]:
    """The peaks' windows, in groups of one size, each with its peaks' positions.

    The weights allow for the noise in excess of the stated errors.
    """
    batch = scan.batch
    wanted = _CONTINUUM_PIXELS + _LINE_WIDTHS * peaks.width
    reach = np.rint(2 ** (np.ceil(2 * np.log2(wanted)) / 2)).astype(np.intp)
    for size in np.unique(reach):
        which = np.flatnonzero(reach == size)
        some = peaks[which]
        pixel = some.pixel[:, None] + np.arange(-size, size + 1)
        clipped = pixel.clip(0, batch.flux.shape[1] - 1)
        place = some.row[:, None] * batch.flux.shape[1] + clipped
        excess = scan.excess[some.level, some.row, some.pixel][:, None]
        weight = batch.weight.take(place) * (pixel == clipped) / excess**2
        near = Crowd(crowd.centre.take(place), crowd.width.take(place))
        yield which, Windows(batch.wavelength.take(place), batch.flux.take(place), weight, near)
