"""The stellar continuum of a galaxy: six generations of stars, behind dust."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from . import universe
from .galaxies import Deviates, Galaxies, dust_curve, main_sequence

LIGHT_SPEED = 2.99792458e18  # Angstrom/s

# Rest wavelength in Angstrom, then the log of erg/s/Hz for each solar mass formed 0-10, 10-100,
# 100-300 and 300-1000 Myr, 1-2 Gyr and 2-8 Gyr ago. These are coarse averages of the models of
# Bruzual & Charlot (2003), at 0.4 of the solar metallicity and at solar for the oldest. The
# Balmer and 4000 Angstrom breaks are in the rows from 3700 to 4020.
_TABLE = np.array(
    [
        (1250, 20.88, 19.72, 18.41, 16.67, 15.31, 14.91),
        (1500, 20.84, 19.76, 18.74, 17.47, 15.52, 14.93),
        (2000, 20.78, 19.74, 18.82, 17.92, 17.05, 15.51),
        (2400, 20.72, 19.71, 18.81, 17.98, 17.25, 15.89),
        (2600, 20.68, 19.70, 18.85, 18.08, 17.45, 16.49),
        (2750, 20.66, 19.69, 18.88, 18.13, 17.55, 16.57),
        (3000, 20.62, 19.69, 18.95, 18.30, 17.83, 16.98),
        (3300, 20.57, 19.67, 19.00, 18.40, 17.99, 17.22),
        (3600, 20.53, 19.66, 19.03, 18.48, 18.08, 17.33),
        (3700, 20.53, 19.68, 19.07, 18.54, 18.16, 17.43),
        (3800, 20.56, 19.77, 19.23, 18.69, 18.23, 17.45),
        (3900, 20.58, 19.85, 19.34, 18.83, 18.30, 17.48),
        (4020, 20.58, 19.86, 19.38, 18.91, 18.44, 17.69),
        (4200, 20.57, 19.87, 19.42, 18.97, 18.52, 17.79),
        (4500, 20.54, 19.86, 19.42, 19.00, 18.62, 17.96),
        (4800, 20.52, 19.83, 19.41, 19.01, 18.67, 18.05),
        (5200, 20.49, 19.82, 19.41, 19.04, 18.72, 18.12),
        (5600, 20.46, 19.81, 19.42, 19.06, 18.78, 18.21),
        (6200, 20.43, 19.80, 19.42, 19.08, 18.84, 18.29),
        (7000, 20.39, 19.78, 19.41, 19.10, 18.89, 18.36),
        (8000, 20.36, 19.79, 19.43, 19.13, 18.95, 18.46),
        (9500, 20.30, 19.79, 19.43, 19.15, 18.99, 18.57),
        (12000, 20.22, 19.78, 19.39, 19.14, 19.02, 18.63),
        (16000, 20.14, 19.78, 19.39, 19.16, 19.08, 18.71),
        (22000, 19.95, 19.62, 19.29, 19.07, 18.98, 18.60),
    ]
)
ANCHORS, _LUMINOSITIES = _TABLE[:, 0], 10 ** _TABLE[:, 1:]
# The continuum of the gas that the youngest ionise, in the same unit. It drops at the Balmer and
# Paschen limits, and so partly fills the stars' Balmer break.
_NEBULA = 5e18 * np.interp(
    ANCHORS, (1500, 2600, 3600, 3900, 8000, 9500, 22000), (9, 14, 30, 6, 14, 8, 9)
)
# For the four young generations: the years that each spans, its middle age, and the share of
# its mass that is still in stars.
_DURATIONS = (1e7, 9e7, 2e8, 7e8)
_AGES = (5e6, 5.5e7, 2e8, 6.5e8)
_SURVIVING = (0.94, 0.78, 0.69, 0.62)
_OLD_SURVIVING = 0.53


@dataclass(frozen=True)
class Continua:
    """Each galaxy's flux density in erg/s/cm2/Hz, at the anchor wavelengths of its rest frame."""

    redshift: Floats
    anchored: Floats

    def f_lambda(self, wavelength: Floats) -> Floats:
        """Per Angstrom, at observed wavelengths given as one row for all or a row for each."""
        rest = wavelength / (1 + self.redshift[:, None])
        place = np.interp(rest, ANCHORS, range(len(ANCHORS)))
        below = np.minimum(place.astype(np.intp), len(ANCHORS) - 2)
        low, high = (np.take_along_axis(self.anchored, below + step, axis=1) for step in (0, 1))
        return (low + (high - low) * (place - below)) * (LIGHT_SPEED / wavelength**2)


def draw_continua(galaxies: Galaxies, deviates: Deviates) -> Continua:
    """Give each galaxy a history of star formation, and add up its generations' light."""
    masses = _masses_formed(galaxies, deviates)
    # Older stars have left the clouds in which the lines form, and see less dust.
    diffuse = np.minimum(0.6 * 10 ** (0.15 * deviates()), 1)
    # Ordinary galaxies redden starlight a little more steeply than starbursts do.
    curve = -0.4 * np.log(10) * dust_curve(ANCHORS) * (ANCHORS / 6565) ** -0.15
    young = np.outer(masses[0], _LUMINOSITIES[:, 0] + _NEBULA)
    young *= np.exp(np.outer(galaxies.attenuation * (1 + diffuse) / 2, curve))
    older = np.einsum("gn,ag->na", masses[1:], _LUMINOSITIES[:, 1:])
    older *= np.exp(np.outer(galaxies.attenuation * diffuse, curve))
    dimming = (1 + galaxies.redshift) / universe.luminosity_sphere(galaxies.redshift)
    return Continua(galaxies.redshift, (young + older) * dimming[:, None])


def _masses_formed(galaxies: Galaxies, deviates: Deviates) -> Floats:
    """A row for each generation. The young are served first; the old get the mass left over."""
    typical, left = main_sequence(galaxies.redshift, galaxies.log_mass), 10**galaxies.log_mass
    # Rates have been rising, and fastest where galaxies double their mass fastest.
    growth = typical / left
    # An offset from the main sequence is forgotten over about a Gyr.
    drift = deviates()
    rates = (
        galaxies.recent_rate,
        typical * 10**galaxies.offset,
        typical * 10 ** (0.8 * galaxies.offset + 0.2 * drift),
        typical * 10 ** (0.35 * galaxies.offset + 0.2 * drift + 0.15 * deviates()),
    )
    masses = []
    for rate, duration, age, surviving in zip(rates, _DURATIONS, _AGES, _SURVIVING, strict=True):
        masses.append(np.minimum(rate * duration * np.exp(-growth * age), left / surviving))
        left = np.maximum(left - surviving * masses[-1], 0)
    oldest = np.clip((universe.age(galaxies.redshift) - 2e9) / 6e9 + 0.15 * deviates(), 0, 0.9)
    return np.array([*masses, *(share * left / _OLD_SURVIVING for share in (1 - oldest, oldest))])
