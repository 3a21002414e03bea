import shlex
from typing import NamedTuple

import pytest
from surveys import fitted, lines, reference

from umlaut_astro import write_catalog
from umlaut_astro._cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def umlaut(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds lines.fits, gold.fits and model.asdf."""
    monkeypatch.chdir(tmp_path)
    write_catalog(lines(), "lines.fits")
    write_catalog(reference(), "gold.fits")
    fitted().write("model.asdf")

    def run(command, status=0):
        try:
            found = main(shlex.split(command))
        except SystemExit as stop:
            found = stop.code
        done = Run(found, *capsys.readouterr())
        assert done.status == status, done.err
        return done

    return run
