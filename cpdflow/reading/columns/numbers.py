"""Columns of text as numbers: decimal marks, units in the cells, and markers for no reading."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cpdflow.reading.names import is_unit
from cpdflow.reading.table import Cells, Table, encode, filled, is_numeric, is_text, sample
from cpdflow.reading.values import BOOLEANS, Number, means_no_reading, read_number

_SIMPLE = {
    ".": r"^[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?$",
    ",": r"^[-+]?[0-9]+(,[0-9]*)?([eE][-+]?[0-9]+)?$",
}
_PREFIXES = {"n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "h": 1e2}
_PREFIXES |= {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_ABBREVIATIONS = ("k", "K", "M")
_SCALABLE = re.compile(r"(?:W|Wh|VA|V|A|Pa|bar|Hz|g|m|s|l|L|J|N|S|Ω)(?:/.+)?")
# A historian has only so many words for a failed reading; a column of remarks has more.
_MOST_MARKERS = 8


@dataclass(frozen=True)
class Numbers:
    """A column as floats, with NaN for each cell that holds no reading.

    `unread` tells which of those were not simply blank.
    """

    values: np.ndarray
    unread: np.ndarray
    unit: str = ""
    notes: list[str] = field(default_factory=list)


def decimal_marks(table: Table, decimal: str | None) -> dict[str, str | None]:
    """Each text column's decimal mark: by its own cells, else by the other columns', else None."""
    texts = {name: cells for name, cells in table.columns.items() if is_text(cells)}
    if decimal is not None:
        return dict.fromkeys(texts, decimal)
    shown = {name: _marks_shown(cells) for name, cells in texts.items()}
    in_file = set().union(*shown.values())
    if table.delimiter and len(texts) < len(table.columns):
        in_file.add(".")
    return {name: _only(marks or in_file) for name, marks in shown.items()}


def _only(marks: set[str]) -> str | None:
    return next(iter(marks)) if len(marks) == 1 else None


def _marks_shown(cells: Cells) -> set[str]:
    texts = sample(cells, 100)
    if _are_lists(set(texts), cells):
        return set()
    return {mark for mark in ".," if any(_proves(mark, text) for text in texts if mark in text)}


def _proves(mark: str, text: str) -> bool:
    number = read_number(text)
    return number is not None and (number.with_comma if mark == "." else number.with_point) is None


def read_numbers(table: Table, name: str, decimal: str | None) -> Numbers | None:
    """A column's numbers, or None if it is a column of something else."""
    cells = table.columns[name]
    if is_numeric(cells):
        return _finite(cells, _floats(cells))
    if not is_text(cells):
        return None
    probes = set(sample(cells, 100))
    if len(probes) > 3 * _MOST_MARKERS and not any(map(read_number, probes)):
        return None
    if _are_lists(probes, cells):
        return None
    if decimal is None:
        decimal = _assumed_mark(table, name, probes)
    simple = pc.match_substring_regex(cells, _SIMPLE[decimal or "."]).fill_null(True)
    plain = cells if pc.all(simple, min_count=0).as_py() else pc.if_else(simple, cells, None)
    values = _floats(pc.replace_substring(plain, ",", ".") if decimal == "," else plain)
    if plain is cells:
        return _finite(cells, values)
    odd = table.just([name]).only(~simple.to_numpy())
    return _with_odd_cells(odd, name, decimal, cells, values)


def _are_lists(probes: set[str], cells: Cells) -> bool:
    """A list of codes such as 204,204,207 passes for thousands, but its first group is full too."""
    lists = [text.split(",") for text in probes if text.count(",") > 1]
    if not lists or not all(len(code) == 3 and code.isdigit() for row in lists for code in row):
        return False
    lengths = {text.count(",") for text in probes}
    return max(lengths) > 3 or max(lengths) - min(lengths) > 1 or cells.null_count > len(cells) / 2


def _floats(cells: Cells) -> np.ndarray:
    return cells.cast(pa.float64(), safe=False).to_numpy()


def _finite(cells: Cells, values: np.ndarray) -> Numbers:
    missing = ~np.isfinite(values)
    if not missing.any():
        return Numbers(values, missing)
    return Numbers(np.where(missing, np.nan, values), missing & filled(cells))


def _assumed_mark(table: Table, name: str, probes: set[str]) -> str | None:
    """Semicolons make room for decimal commas, but 987 beside 1.234 may well mean thousands."""
    if table.delimiter != ";":
        return None
    doubtful = [text for text in probes if (number := read_number(text)) and number.ambiguous]
    if doubtful and any(re.fullmatch(r"-?\d{3}", text) for text in probes):
        row = pc.index(table.columns[name], min(doubtful)).as_py()
        raise table.error(row, _ambiguity(min(doubtful), name))
    return "," if any("," in text for text in doubtful) else None


def _ambiguity(text: str, name: str) -> str:
    return (
        f"in {text!r} (column {name!r}) the mark could be a decimal mark or separate thousands. "
        'Set decimal (--decimal) to "." or ",".'
    )


def _with_odd_cells(
    odd: Table, name: str, decimal: str | None, cells: Cells, values: np.ndarray
) -> Numbers | None:
    """Fill in the cells that are more than digits, reading each distinct text once."""
    rows = np.flatnonzero(np.isnan(values) & filled(cells))
    codes, texts = encode(odd.columns[name])
    counts = np.bincount(codes)
    plain = int(np.count_nonzero(~np.isnan(values)))
    numbers = [_boolean(text) or read_number(text) for text in texts]
    unit, scales = _common_unit(odd, name, codes, numbers, plain)
    readings = np.full(len(texts), np.nan)
    notes: list[str] = []
    for code, number in enumerate(numbers):
        if number and number.unit in scales:
            readings[code] = number.value(decimal or ".") * scales[number.unit]
    strange = np.isnan(readings) & ~np.array([means_no_reading(text) for text in texts])
    numeric = plain + counts[~np.isnan(readings)].sum()
    values = values.copy()
    values[rows] = readings[codes]
    if counts[strange].sum() > numeric and not _has_few_markers(values, strange.sum()):
        return None
    for code, number in enumerate(numbers):
        if number and number.ambiguous and number.unit in scales:
            if decimal is None and "," in texts[code]:
                raise odd.error(np.argmax(codes == code), _ambiguity(texts[code], name))
            if (decimal or ".") not in texts[code] and not notes:
                notes.append(f"Read {texts[code]!r} in {name!r} as {readings[code]:g}.")
    if len(set(scales.values())) > 1:
        notes.append(f"Converted the readings of {name!r} to {unit}.")
    found = _finite(cells, values)
    return Numbers(found.values, found.unread, unit, notes)


def _boolean(text: str) -> Number | None:
    value = BOOLEANS.get(text.lower())
    return None if value is None else Number(value, value, "")


def _has_few_markers(values: np.ndarray, markers: int) -> bool:
    return markers <= _MOST_MARKERS and len(np.unique(values[~np.isnan(values)])) > 2 * markers


def _common_unit(
    odd: Table, name: str, codes: np.ndarray, numbers: list[Number | None], plain: int
) -> tuple[str, dict[str, float]]:
    """The column's unit, and the factor for each unit that its cells may carry.

    Dashboards switch between W and kW from cell to cell. Other mixtures are refused.
    """
    suffixes: Counter[str] = Counter({"": plain})
    for number, count in zip(numbers, np.bincount(codes), strict=True):
        if number:
            suffixes[number.unit] += int(count)
    bare = suffixes.pop("")
    units = _units_among(suffixes, bare, spaced=" " in sample(odd.columns[name], 1)[0])
    if not units:
        return "", {"": 1.0}
    scales = {unit: _factor(unit, units[0]) for unit in units}
    for code, number in enumerate(numbers):
        if number and number.unit in scales:
            abbreviated = bare and number.unit in _ABBREVIATIONS
            if abbreviated or np.isnan(scales[number.unit]):
                row = int(np.argmax(codes == code))
                others = "have no unit" if abbreviated else f"are in {units[0]}"
                raise odd.error(
                    row,
                    f"{odd.columns[name][row].as_py()!r} is in {number.unit}, but other cells of "
                    f"{name!r} {others}. Export the column in one unit.",
                )
    return units[0], scales | {"": 1.0}


def _units_among(suffixes: Counter[str], bare: int, *, spaced: bool) -> list[str]:
    """The suffixes that are units, commonest first, as against labels ("2B") and flags."""
    units = [unit for unit, _ in suffixes.most_common() if is_unit(unit) or unit in _ABBREVIATIONS]
    if not units or suffixes[units[0]] < suffixes.total() / 2:
        return list(suffixes) if spaced and len(suffixes) == 1 and not bare else []
    letter = len(units[0]) == 1 and units[0].isalpha() and units[0] not in _ABBREVIATIONS
    if letter and (
        bare > suffixes.total()
        or (not spaced and len(suffixes) > 1 and max(map(len, suffixes)) == 1)
    ):
        return []
    return units


def _factor(unit: str, target: str) -> float:
    if unit == target:
        return 1.0
    (scale, base), (target_scale, target_base) = _without_prefix(unit), _without_prefix(target)
    return scale / target_scale if base == target_base else np.nan


def _without_prefix(unit: str) -> tuple[float, str]:
    if unit[0] in _PREFIXES and _SCALABLE.fullmatch(unit[1:]):
        return _PREFIXES[unit[0]], unit[1:]
    return 1.0, unit
