"""Columns of text as integers, floats or booleans, where that loses nothing."""

import re
from pathlib import Path

import numpy as np

from ..._arrays import Strings
from ..._errors import InputError
from ..cells import BLANKS
from ..columns import PlainColumn
from ..names import is_identifier
from .text_out import FORMULA

_INTEGER = re.compile(r"[+-]?(0|[1-9][0-9]*)")
# As pandas and numpy.savetxt write ids that they have held as floats.
_FLOAT_ID = re.compile(r"(?i)-?[0-9]+(\.0+|\.[0-9]+e\+[0-9]+)?")
_GROUPS = " '\xa0\u202f"
_NOTATIONS = {
    mark: re.compile(
        rf"(?i)[+-]?((\d+|[1-9]\d{{0,2}}([{other}{_GROUPS}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([ed][+-]?\d+)?|[+-]?(nan|inf|infinity)"
    )
    for mark, other in (".,", ",.")
}


def undefused(text: str) -> str:
    """Text without the apostrophe that keeps a spreadsheet from running it."""
    return text[1:] if text.startswith("'") and FORMULA.match(text[1:]) else text


def type_columns(
    texts: dict[str, Strings], path: Path, delimiter: str, decimal: str | None
) -> dict[str, PlainColumn]:
    """The columns in their natural types. The decimal mark is decided for the file as a whole."""
    columns = {name: _typed(name, text) for name, text in texts.items()}
    measured = [name for name in texts if not is_identifier(name)]
    unread = {name: _marks(texts[name]) for name in measured if _is_text(columns[name])}
    unread = {name: marks for name, marks in unread.items() if marks}
    if not unread and decimal != ",":
        return columns
    floats = [name for name in measured if columns[name].data.dtype.kind == "f"]
    possible = unread | {name: _marks(texts[name]) for name in floats}
    shown = {marks for marks in possible.values() if len(marks) == 1}
    mark = decimal or (shown.pop() if len(shown) == 1 else None)
    for name, marks in possible.items():
        doubtful = next((cell for cell in texts[name] if "," in cell or "." in cell), None)
        if len(marks) == 2 and doubtful and not decimal:
            # Points as thousands are rare enough to be asked about even among decimal commas.
            if "." in doubtful and mark != ",":
                continue
            if "." in doubtful or (mark is None and delimiter != ";"):
                raise InputError(
                    f"Column {name!r} of {path} holds {str(doubtful)!r}, in which the mark may "
                    "be decimal or separate thousands; write plain numbers, or use "
                    "read_catalog(path, decimal='.') or decimal=','."
                )
        if marks == "," and delimiter == "," and mark != ",":
            continue  # a list, such as "1,2"
        if marks:
            columns[name] = _typed(name, _plain(texts[name], marks if len(marks) == 1 else mark))
    return columns


def _is_text(column: PlainColumn) -> bool:
    return column.data.dtype.kind == "U"


def _marks(text: Strings) -> str:
    """The decimal marks under which every cell is a number."""
    return "".join(
        mark
        for mark, notation in _NOTATIONS.items()
        if all(notation.fullmatch(c.replace("−", "-")) or c.lower() in BLANKS for c in text)
    )


def _plain(text: Strings, mark: str | None) -> Strings:
    table = str.maketrans(",", ".", f".{_GROUPS}") if mark != "." else None
    table = table or str.maketrans("", "", f",{_GROUPS}")
    return np.array([c if c.lower() in BLANKS else c.translate(table) for c in text.tolist()])


def _typed(name: str, text: Strings) -> PlainColumn:
    cells, identifier = text.tolist(), is_identifier(name)
    if cells and cells[0].startswith("[") and (arrays := PlainColumn.from_json(cells)):
        return arrays
    words = set(text[~_has_digit(text)].tolist())
    absent = {word for word in words if word.lower() in BLANKS}
    nans = {word for word in words if word.lower() == "nan"}
    # As floats, long integers would be rounded for the sake of one NaN.
    if nans and (identifier or _are_long_integers([c for c in cells if c not in words])):
        absent |= nans
    values = _values([cell for cell in cells if cell not in absent], identifier)
    if values is None:
        if any(cell.startswith("'") for cell in cells):
            text = np.array([undefused(cell) for cell in cells])
        return PlainColumn(text, text == "")
    mask = np.isin(text, list(absent)) if absent else np.zeros(len(text), dtype=bool)
    data = np.zeros(len(text), values.dtype)
    data[~mask] = values
    return PlainColumn(data, mask)


def _are_long_integers(cells: list[str]) -> bool:
    return all(map(_INTEGER.fullmatch, cells)) and any(len(cell) > 15 for cell in cells)


def _has_digit(text: Strings) -> np.ndarray:
    points = text.view(np.uint32).reshape(len(text), text.itemsize // 4)
    return np.asarray(((points >= ord("0")) & (points <= ord("9"))).any(axis=1))


def _values(cells: list[str], identifier: bool) -> np.ndarray | None:
    """The cells as numbers or booleans, or None if they are text."""
    if not cells:
        return np.empty(0, np.int64 if identifier else np.float64)
    if all(map(_INTEGER.fullmatch, cells)):
        return _integers(cells)
    if identifier:
        if not all(map(_FLOAT_ID.fullmatch, cells)) or any(re.match(r"0\d", c) for c in cells):
            return None
        if not any("e" in cell.lower() for cell in cells):
            return _integers([cell.partition(".")[0] for cell in cells])
    elif all(cell.isdigit() for cell in cells):
        return None  # leading zeros make it a label
    elif all(cell.lower() in ("true", "false") for cell in cells):
        return np.array([cell.lower() == "true" for cell in cells])
    return _floats(cells)


def _integers(cells: list[str]) -> np.ndarray | None:
    if max(map(len, cells)) > 21:
        return None
    numbers = list(map(int, cells))
    for dtype in (np.int64, np.uint64):
        if np.iinfo(dtype).min <= min(numbers) and max(numbers) <= np.iinfo(dtype).max:
            return np.array(numbers, dtype)
    return None


def _floats(cells: list[str]) -> np.ndarray | None:
    joined = "\0".join(cells)
    if "_" in joined:  # Python would read 1_2 as twelve
        return None
    if any(letter in joined for letter in "dD−"):
        cells = joined.lower().replace("d", "e").replace("−", "-").split("\0")
    try:
        return np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None
