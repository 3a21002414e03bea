"""Writing CSV, TSV and ECSV."""

import io
import re
from typing import IO

import astropy.units as u
import numpy as np

from ..columns import ORIGIN_COLUMN, ORIGINS, PlainColumn
from ..layout import Chunks, Layout
from ..units import LINE_FLUX

#: A spreadsheet runs such a cell, unless an apostrophe goes first. A plain number is harmless.
FORMULA = re.compile(r"(?![+-][\d.]+$)'*\s*[=+\-@\t\r]")
# The units that a bare column is taken to have, and which its name therefore need not state.
_ASSUMED = (None, u.dimensionless_unscaled, u.AA, u.arcsec, u.mag, u.ABmag, u.deg, LINE_FLUX)
_NEEDS_QUOTES = re.compile(r'[\s,;|"]|^#')
_BLOCK_ROWS = 20_000


def write_csv(file: IO[bytes], layout: Layout, chunks: Chunks, delimiter: str = ",") -> None:
    """One line of names and then the rows, with no comments, which spreadsheets cannot skip."""
    names = [
        name if column.unit in _ASSUMED else f"{name} [{column.unit}]"
        for name, column in layout.columns.items()
    ]
    origin = " ".join(key for key in ORIGINS if key in layout.meta)
    if origin:
        names.append(ORIGIN_COLUMN)
    file.write((delimiter.join(_quoted(_defused(name)) for name in names) + "\n").encode())
    ending = f"{delimiter}{origin}\n" if origin else "\n"
    _write_rows(file, chunks, delimiter, ending, for_spreadsheets=True)


def write_tsv(file: IO[bytes], layout: Layout, chunks: Chunks) -> None:
    """As CSV, with tabs."""
    write_csv(file, layout, chunks, "\t")


def write_ecsv(file: IO[bytes], layout: Layout, chunks: Chunks) -> None:
    """astropy's header, and rows that are formatted several times faster than its own."""
    example, header = layout.example()[:0], io.StringIO()
    example.meta = layout.meta
    example.write(header, format="ascii.ecsv")
    file.write(header.getvalue().replace("\r\n", "\n").encode())
    _write_rows(file, chunks, " ", "\n", for_spreadsheets=False)


def _write_rows(
    file: IO[bytes], chunks: Chunks, delimiter: str, ending: str, *, for_spreadsheets: bool
) -> None:
    for chunk in chunks:
        blank = "" if for_spreadsheets else '""'
        for start in range(0, len(next(iter(chunk.values())).data), _BLOCK_ROWS):
            block = [column[start : start + _BLOCK_ROWS] for column in chunk.values()]
            cells = [_cells(column, blank, for_spreadsheets) for column in block]
            rows = map(delimiter.join, zip(*cells, strict=True))
            # A row of nothing but delimiters would be skipped as an empty line.
            lines = [row if len(row) >= len(cells) else f'""{row}' for row in rows]
            file.write((ending.join(lines) + ending).encode())


def _cells(column: PlainColumn, blank: str, for_spreadsheets: bool) -> list[str]:
    data = column.data
    if data.ndim > 1:
        return list(map(_quoted, column.to_json()))
    if data.dtype.kind == "U":
        texts = data.tolist()
        written = {
            text: _quoted(_defused(text) if for_spreadsheets else text) or blank
            for text in set(texts)
        }
        cells = [written[text] for text in texts]
    elif data.dtype == np.float32:  # as a Python float it would gain nine meaningless digits
        cells = data.astype(str).tolist()
    else:
        cells = list(map(repr, data.tolist()))
    if column.mask is not None:
        for row in np.flatnonzero(column.mask).tolist():
            cells[row] = blank
    return cells


def _defused(text: str) -> str:
    return f"'{text}" if FORMULA.match(text) else text


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
