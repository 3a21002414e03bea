"""Identify single emission lines in slitless spectra."""

from importlib import import_module
from typing import Any

from ._version import __version__ as __version__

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
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
