"""Identify single emission lines in slitless spectra.

Each name is imported on first use, so that importing the package costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._specutils_hook import register_with_specutils as _register_with_specutils
from ._version import __version__ as __version__

if TYPE_CHECKING:
    from . import plot
    from ._errors import InputError, UmlautWarning
    from ._estimators.classifier import UmlautClassifier
    from ._estimators.regressor import UmlautRegressor
    from ._evaluation.report import Evaluation
    from ._flags import Flag
    from ._gold import gold_sample
    from ._identifier.identifier import LineIdentifier
    from ._identifier.one_call import identify_lines
    from ._identifier.redshift_pdf import RedshiftPDF
    from ._simulation.survey import simulate_survey
    from ._spectra.measure import measure_lines
    from ._spectra.read import read_spectrum
    from ._tables.read import read_catalog
    from ._tables.write import write_catalog

__all__ = [
    "Evaluation",
    "Flag",
    "InputError",
    "LineIdentifier",
    "RedshiftPDF",
    "UmlautClassifier",
    "UmlautRegressor",
    "UmlautWarning",
    "gold_sample",
    "identify_lines",
    "measure_lines",
    "plot",
    "read_catalog",
    "read_spectrum",
    "simulate_survey",
    "write_catalog",
]

_HOMES = {
    "Evaluation": "_evaluation.report",
    "Flag": "_flags",
    "InputError": "_errors",
    "LineIdentifier": "_identifier.identifier",
    "RedshiftPDF": "_identifier.redshift_pdf",
    "UmlautClassifier": "_estimators.classifier",
    "UmlautRegressor": "_estimators.regressor",
    "UmlautWarning": "_errors",
    "gold_sample": "_gold",
    "identify_lines": "_identifier.one_call",
    "measure_lines": "_spectra.measure",
    "read_catalog": "_tables.read",
    "read_spectrum": "_spectra.read",
    "simulate_survey": "_simulation.survey",
    "write_catalog": "_tables.write",
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module(".plot", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_register_with_specutils()
