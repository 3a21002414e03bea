"""Star-forming galaxies: how common they are, and what follows from mass and redshift.

The coefficients are approximate, rounded forms of published relations. Masses are in solar
masses for a Chabrier initial mass function, and logarithms are to base 10.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from .._arrays import Floats
from . import universe

#: Gives a standard normal deviate for each galaxy every time that it is called.
Deviates = Callable[[], Floats]

# Share, centre and width in dex: the main sequence, starbursts, and galaxies that are fading.
_OFFSETS = ((0.85, 0.0, 0.27), (0.03, 0.6, 0.27), (0.12, -0.55, 0.3))
# The median attenuation of Ha in magnitudes against log mass, which hardly evolves.
_DUST = ((7, 8, 9, 9.5, 10, 10.5, 11), (0.15, 0.28, 0.5, 0.74, 1.1, 1.6, 2.1))


def deviates_for(n: int, rng: np.random.Generator) -> Deviates:
    """The source of scatter for this many galaxies."""
    return lambda: rng.standard_normal(n)


@dataclass(frozen=True)
class Galaxies:
    """One array for each property."""

    redshift: Floats
    log_mass: Floats
    #: Dex above the main sequence, over the last 100 Myr.
    offset: Floats
    #: The star formation rate of the last 10 Myr, which powers the lines, in solar masses a year.
    recent_rate: Floats
    #: Magnitudes by which dust dims Ha.
    attenuation: Floats
    #: 12 + log(O/H).
    oxygen: Floats

    def __len__(self) -> int:
        return len(self.redshift)

    def __getitem__(self, which: np.ndarray) -> "Galaxies":
        return Galaxies(*(getattr(self, one.name)[which] for one in fields(self)))


def number_density(redshift: Floats, log_mass: Floats, offset: Floats) -> Floats:
    """Galaxies per square degree, unit redshift, dex of mass and dex of offset."""
    ratio = 10 ** (log_mass - 10.85)
    slope = -1.1 - 0.05 * redshift
    normalisation = 10 ** (-2.65 - 0.28 * redshift - 0.02 * redshift**2)
    mass_function = np.log(10) * normalisation * ratio ** (1 + slope) * np.exp(-ratio)
    offsets = sum(
        share * np.exp(-0.5 * ((offset - centre) / width) ** 2) / (np.sqrt(2 * np.pi) * width)
        for share, centre, width in _OFFSETS
    )
    return universe.comoving_volume(redshift) * mass_function * offsets


def main_sequence(redshift: Floats, log_mass: Floats) -> Floats:
    """The typical star formation rate, which bends down at high mass and low redshift."""
    mass, expansion = log_mass - 9, np.log10(1 + redshift)
    bend = np.maximum(0, mass - 0.15 - 2.2 * expansion)
    return 10 ** (0.8 * mass - 0.42 + 1.8 * expansion - 0.3 * bend**2)


def draw_galaxies(
    redshift: Floats, log_mass: Floats, offset: Floats, deviates: Deviates
) -> Galaxies:
    """Add the recent star formation, the dust and the metals, each with its scatter."""
    # Dwarfs form their stars in bursts, so their lines stray further from their continuum.
    burst = np.interp(log_mass, (8, 10), (0.25, 0.1)) * deviates()
    rate = main_sequence(redshift, log_mass) * 10 ** (offset + burst)
    dust = np.interp(log_mass, *_DUST) * 10 ** (0.15 * offset - 0.18 * deviates())
    # Metals level off above a mass that grows with redshift, and gas inflow dilutes them.
    turnover = 10.1 + 0.42 * redshift
    oxygen = 8.82 - 0.3 / 2 * np.log10(1 + 10 ** (2 * (turnover - log_mass)))
    oxygen += -0.15 * offset + 0.07 * deviates()
    return Galaxies(redshift, log_mass, offset, rate, dust, oxygen)


def half_light_radius(galaxies: Galaxies, deviates: Deviates) -> Floats:
    """In arcsec, circularised, before any blurring by the telescope."""
    major_axis = 8.9 * (1 + galaxies.redshift) ** -0.75 * 10 ** (0.22 * (galaxies.log_mass - 10.7))
    kpc = 0.75 * major_axis * 10 ** (0.18 * deviates())
    return kpc * universe.arcsec_per_kpc(galaxies.redshift)


def dust_curve(rest_wavelength: Floats) -> Floats:
    """A starburst's attenuation at these wavelengths in Angstrom, relative to that at Ha."""
    x = 1e4 / np.maximum(rest_wavelength, 1200)
    blue = 2.659 * (-2.156 + 1.509 * x - 0.198 * x**2 + 0.011 * x**3) + 4.05
    red = 2.659 * (-1.857 + 1.040 * x) + 4.05
    return np.maximum(np.where(rest_wavelength < 6300, blue, red), 0) / 3.325
