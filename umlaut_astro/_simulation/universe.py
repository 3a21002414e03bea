"""Distances and ages in a flat universe with H0 = 70 km/s/Mpc and a matter density of 0.3.

They are tabulated here because importing astropy.cosmology takes longer than a whole simulation.
"""

import numpy as np

from .._arrays import Floats

HIGHEST_REDSHIFT = 6
CM_PER_MPC = 3.0857e24
_MATTER = 0.3
_HUBBLE_DISTANCE = 299792.458 / 70
_HUBBLE_TIME = 13.968e9


def _expansion_rate(redshift: Floats) -> Floats:
    return np.sqrt(_MATTER * (1 + redshift) ** 3 + 1 - _MATTER)


_EDGES = np.linspace(0, HIGHEST_REDSHIFT, 601)
_STEPS = np.diff(_EDGES) / _expansion_rate((_EDGES[1:] + _EDGES[:-1]) / 2)
_DISTANCES = _HUBBLE_DISTANCE * np.concatenate([[0], np.cumsum(_STEPS)])


def comoving_distance(redshift: Floats) -> Floats:
    """In Mpc."""
    return np.interp(redshift, _EDGES, _DISTANCES)


def luminosity_sphere(redshift: Floats) -> Floats:
    """The area in cm2 by which a luminosity is divided to give a flux."""
    return 4 * np.pi * (comoving_distance(redshift) * (1 + redshift) * CM_PER_MPC) ** 2


def arcsec_per_kpc(redshift: Floats) -> Floats:
    return 206.265 * (1 + redshift) / comoving_distance(redshift)


def comoving_volume(redshift: Floats) -> Floats:
    """In Mpc3 per unit redshift and square degree."""
    steradians = np.radians(1) ** 2
    return (
        steradians
        * _HUBBLE_DISTANCE
        * comoving_distance(redshift) ** 2
        / _expansion_rate(redshift)
    )


def age(redshift: Floats) -> Floats:
    """In years."""
    vacuum = 1 - _MATTER
    growth = np.arcsinh(np.sqrt(vacuum / _MATTER) * (1 + redshift) ** -1.5)
    return _HUBBLE_TIME * 2 / (3 * np.sqrt(vacuum)) * growth
