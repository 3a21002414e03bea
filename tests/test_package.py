"""The public surface, and the direction of imports."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import umlaut_astro
from umlaut_astro import plot

PACKAGE = Path(umlaut_astro.__file__).parent
PUBLIC = [(umlaut_astro, name) for name in umlaut_astro.__all__ if name != "plot"]
PUBLIC += [(plot, name) for name in plot.__all__]
LAYERS = [
    ["_core"],
    ["_evidence"],
    ["_tables"],
    ["_spectra"],
    ["_simulation", "_estimators"],
    ["_identifier", "_evaluation", "_plots"],
    ["_cli"],
]


@pytest.mark.parametrize(("module", "name"), PUBLIC, ids=[name for _, name in PUBLIC])
def test_every_public_name_has_an_example(module, name):
    assert ">>> " in inspect.getdoc(getattr(module, name))


def test_importing_the_package_imports_nothing_heavy():
    code = "import sys, umlaut_astro; print({'astropy', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("level", range(len(LAYERS) - 1))
def test_no_layer_imports_a_higher_one(level):
    higher = {name for layer in LAYERS[level + 1 :] for name in layer}
    higher |= {"astropy"} if level == 0 else set()
    files = [path for name in LAYERS[level] for path in (PACKAGE / name).rglob("*.py")]
    assert files
    for path in files:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom | ast.Import):
                names = [getattr(node, "module", None) or "", *(one.name for one in node.names)]
                assert not higher & {name.split(".")[0] for name in names}, path


@pytest.mark.parametrize("order", ["umlaut_astro, specutils", "specutils, umlaut_astro"])
def test_importing_the_package_gives_specutils_the_grism_loaders(order):
    code = f"import {order}; specutils.SpectrumList.read.list_formats()"
    assert "3D-HST 1D" in subprocess.check_output([sys.executable, "-c", code], text=True)
