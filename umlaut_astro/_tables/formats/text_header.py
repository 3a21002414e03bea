"""Finding the delimiter and the header of a text table, among titles and comments."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ..._errors import InputError
from ..cells import BLANKS
from ..names import is_identifier, is_line_column, plain_name
from ..units import parse_unit

# A tie goes to the earlier: commas may be decimal, and blanks may be padding.
_DELIMITERS = ("\t", ";", ",", "|", " ")
_SAMPLE_LINES = 300
_NUMBER = re.compile(r"(?i)[+\-−]?(([.,]?\d[\d.,' \xa0\u202f]*)([ed][+\-−]?\d+)?|nan|inf(inity)?)")
_RULE = re.compile(r"[\s,;|+:]*[-=]{2}[-=\s,;|+:]*")
_USUAL_NAMES = re.compile(r"ra|dec|z|redshift|species|size|wave.*|lam.*|err.*|(mag|flux|f)_.*")


@dataclass(frozen=True)
class Header:
    """How a text table is laid out."""

    delimiter: str
    #: One for each field of a row; empty where the file gives none.
    names: list[str]
    units: list[str]
    #: The index of the first line after the header.
    first_line: int


def is_comment(line: str) -> bool:
    """Whether the line starts with ``#``, and not with a spreadsheet's missing value."""
    return line.lstrip().startswith("#") and not line.startswith("#N/A")


def is_number(cell: str) -> bool:
    """Whether the cell is a number in any country's notation."""
    return bool(_NUMBER.fullmatch(cell))


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed fields of one line."""
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [field.strip() for field in fields]


def find_header(lines: list[str], path: Path, delimiter: str | None) -> Header:
    """The header of a table that may have a title, comments, a row of units, or no names."""
    rows: dict[int, str] = {}
    comments: dict[int, str] = {}
    for index, line in enumerate(lines):
        if is_comment(line):
            comments[index] = line.lstrip().lstrip("#")
        elif line.strip(' \t,;|"') and not _RULE.fullmatch(line):
            rows[index] = line
            if len(rows) == _SAMPLE_LINES:
                break
    if not rows:
        if not comments:
            raise InputError(f"{path} is empty; give a table with a line of column names.")
        rows = dict([max(comments.items(), key=lambda item: _name_score(split(item[1], " ")))])
    delimiter = delimiter or max(_DELIMITERS, key=lambda one: _agreement(rows, comments, one))
    fields = {index: split(line, delimiter) for index, line in rows.items()}
    width = _usual_width(fields)
    first, numeric = _first_row(fields, width)
    above = {index: cells for index, cells in fields.items() if index < first}
    # A delimiter at the end of every row adds a field that the header need not have.
    used = max((_filled_width(c) for i, c in fields.items() if i >= first), default=width)
    named = {i: cells for i, cells in above.items() if _can_name(cells, min(used, width), width)}
    commented = {
        index: cells
        for index, line in comments.items()
        if index < first
        for cells in (split(line, " "), split(line, delimiter))
        if _can_name(cells, min(used, width), width) and not any(map(is_number, cells))
    }
    if not named and not numeric:  # nothing but text, so the first full row holds the names
        named = {first: fields[first]}
    if not named and not commented:
        if above:
            raise InputError(
                f"Line {max(above) + 1} of {path} has {len(above[max(above)])} fields, but the "
                f"rows have {width}; give each column one name, or start a title with #."
            )
        return Header(delimiter, [""] * width, [""] * width, first)
    candidates = named or commented
    last_wins = 1 if delimiter == " " else -1
    at = max(candidates, key=lambda i: (_name_score(candidates[i]), last_wins * i))
    names = candidates[at] + [""] * (width - len(candidates[at]))
    below = min((i for i in (above if named else commented) if i > at), default=None)
    if below is not None and _are_units(units := (above if named else commented)[below], width):
        return Header(delimiter, names, units, below + 1)
    return Header(delimiter, names, [""] * len(names), at + 1)


def _usual_width(fields: dict[int, list[str]]) -> int:
    """The commonest number of fields, among the rows with numbers if there are any."""
    rows = [cells for cells in fields.values() if any(map(is_number, cells))]
    widths = [len(cells) for cells in rows or fields.values()]
    counts, everywhere = Counter(widths), Counter(map(len, fields.values()))
    return max(counts, key=lambda width: (everywhere[width], width))


def _agreement(rows: dict[int, str], comments: dict[int, str], delimiter: str) -> float:
    """How well the lines agree on their number of fields."""
    fields = {index: split(line, delimiter) for index, line in rows.items()}
    width = _usual_width(fields)
    if width == 1:
        return 0.0
    agreeing = [cells for cells in fields.values() if len(cells) == width]
    if all(any(map(is_number, cells)) for cells in agreeing):
        named = any(len(split(line, delimiter)) == width for line in comments.values())
        agreement = len(agreeing) + 0.5 * named
    else:
        agreement = len(agreeing) + 0.5
    # Blanks also split titles and padded fields, so what they leave must not end in a delimiter.
    if delimiter == " " and any(cell[-1:] in (",", ";", "|") for cell in agreeing[-1]):
        return 0.25
    if delimiter == "\t" and "" in agreeing[0][1 : _filled_width(agreeing[0])]:
        return agreement - 0.25  # tabs that only align the columns
    return agreement


def _first_row(fields: dict[int, list[str]], width: int) -> tuple[int, list[int]]:
    """The first line of data, and the columns of numbers by which it is known."""
    full = {index: cells for index, cells in fields.items() if len(cells) == width}
    sample = list(full.values())[len(full) // 2 :]
    numeric = [
        column
        for column in range(width)
        if (given := [row[column] for row in sample if row[column].lower() not in BLANKS])
        and 2 * sum(map(is_number, given)) >= len(given)
    ]
    for index, cells in full.items():
        numbers = sum(is_number(cells[column]) for column in numeric)
        words = sum(cells[column].lower() not in BLANKS for column in numeric) - numbers
        if numbers and numbers >= words and not _is_title(index, full, numeric):
            return index, numeric
    titles = [i for i, cells in full.items() if width > 1 and _filled_width(cells) == 1]
    return next((index for index in full if index not in titles), min(full)), []


def _is_title(index: int, full: dict[int, list[str]], numeric: list[int]) -> bool:
    """Whether a line with a number has the names below it, and none above."""
    naming = [
        other
        for other, cells in list(full.items())[:10]
        if not any(is_number(cells[c]) or cells[c].lower() in BLANKS for c in numeric)
    ]
    return bool(naming) and naming[0] > index and _name_score(full[naming[0]])[0] > 0


def _filled_width(cells: list[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _can_name(cells: list[str], used: int, width: int) -> bool:
    is_title = _filled_width(cells) == 1 and used > 1  # which a spreadsheet pads with delimiters
    return len(cells) >= used and _filled_width(cells) <= width and not is_title


def _name_score(cells: list[str]) -> tuple[int, int]:
    """How much the cells look like column names."""
    names = [plain_name(cell) for cell in cells]
    usual = [is_identifier(n) or is_line_column(n) or _USUAL_NAMES.fullmatch(n) for n in names]
    words = sum(bool(re.fullmatch(r"[^\W\d][\w-]*", name)) for name in names)
    return sum(map(bool, usual)), 0 if _are_units(cells, len(cells)) else words


def _are_units(cells: list[str], width: int) -> bool:
    units = [cell.strip("[]()") for cell in cells if cell.lower() not in BLANKS]
    try:
        return len(cells) == width and all(
            not is_number(unit) and parse_unit(unit) is not None for unit in units
        )
    except InputError:
        return False
