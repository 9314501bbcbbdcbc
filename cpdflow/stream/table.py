"""CSV, one line at a time, with no chance to look ahead."""

import csv
import re

from cpdflow.grammar import counted
from cpdflow.reading.names import is_time_name, is_unit
from cpdflow.reading.values import means_no_reading, read_number
from cpdflow.stream.faults import NOT_AN_OBJECT, MessageError
from cpdflow.stream.settings import Settings

_DELIMITERS = "\t;|,"  # on a tie the earlier wins, because commas also occur inside numbers
_MOST_TITLES = 100
_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}")
_COMMA_DECIMAL = re.compile(r"[-+]?\d+,\d+")


class Table:
    """Turns lines into records, under the latest header."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._names: list[str] = []
        self._delimiter = ","
        self._has_rows = False
        self._titles: list[str] = []
        self.is_json = False

    def give_way_to_json(self) -> list[str]:
        """Among JSON, stray words and numbers are faults. Returns those taken for titles."""
        titles = [] if self._has_rows else self._titles
        self._names, self._has_rows, self.is_json = [], True, True
        return titles

    def record(self, line: str) -> dict[str, str | float] | None:
        """None for a header, a comment or an empty row."""
        if line.startswith(("# ", "sep=")) or not line.strip(_DELIMITERS + '" '):
            return None
        cells = _split(line, self._delimiter) if len(self._names) > 1 else [line.strip('" ')]
        if not _holds_data(cells) and self._take_header(line):
            self._titles = [*self._titles[-_MOST_TITLES:], line]
            self.is_json = False
            return None
        if self.is_json:
            raise MessageError(NOT_AN_OBJECT)
        if len(self._names) <= 1 and not _is_reading(cells[0]):
            raise MessageError(
                "It is not JSON, a number, or CSV under a header that names columns."
            )
        names = self._names or ["value"]
        if len(cells) < len(names) or any(cells[len(names) :]):
            count = counted(len(cells), "cell")
            raise MessageError(f"It has {count}, but the header has {len(names)}.")
        self._has_rows = True
        if self._delimiter == "," or self._settings.decimal is not None:
            return dict(zip(names, cells, strict=False))
        # Where the comma does not part cells, 1,234 is far more often a fraction than a thousand.
        return {
            name: cell.replace(",", ".") if _COMMA_DECIMAL.fullmatch(cell) else cell
            for name, cell in zip(names, cells, strict=False)
        }

    def _take_header(self, line: str) -> bool:
        """Before the first row, text is a title, the header or units. Later it must name a time."""
        delimiter = max(_DELIMITERS, key=lambda mark: len(_split(line, mark)))
        names = _split(line, delimiter)
        while names and not names[-1]:
            names.pop()
        if _holds_data(names) or (len(names) == 1 and means_no_reading(names[0])):
            return False
        if names == self._names:
            return True
        if not self._has_time(names) or len(names) == 1:
            if self._has_rows:
                return False
            if self._has_time(self._names) or (self._names and _are_units(names)):
                return True
        if len(set(names) - {""}) < len([name for name in names if name]):
            self._names = []
            raise MessageError("Two columns of this header have one name. Give each its own.")
        self._names, self._delimiter = names, delimiter
        return True

    def _has_time(self, names: list[str]) -> bool:
        return len(names) > 1 and any(
            is_time_name(name) or name == self._settings.time_column for name in names
        )


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise MessageError(f"It is not valid CSV ({error}).") from None
    return [cell.strip() for cell in cells]


def _holds_data(cells: list[str]) -> bool:
    return any(_DATE.match(cell) or read_number(cell) for cell in cells)


def _is_reading(cell: str) -> bool:
    return read_number(cell) is not None or means_no_reading(cell)


def _are_units(cells: list[str]) -> bool:
    return all(not cell or is_unit(cell) for cell in cells)
