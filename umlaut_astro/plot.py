"""Pictures of results and evaluations. They need matplotlib, which the ``plot`` extra installs.

Each function draws on the ``ax`` that it is given, or else on a new figure, and returns it.
"""

from ._plots.scores import accuracy_by_wavelength, calibration, confusion, purity
from ._plots.source import source
from ._plots.survey import feature_weights, redshifts

__all__ = [
    "accuracy_by_wavelength",
    "calibration",
    "confusion",
    "feature_weights",
    "purity",
    "redshifts",
    "source",
]
