"""LabVIEW's measurement files: text (.lvm), in segments that each have a header."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import zip_longest

import numpy as np
import pyarrow as pa

from cpdflow.errors import InputError
from cpdflow.reading import size_limits
from cpdflow.reading.formats.waveforms import Waveform, after, waveform_table
from cpdflow.reading.table import NoRowsError, Table
from cpdflow.reading.values import kind_of, parse_number, parse_time

SIGNATURE = b"LabVIEW Measurement"
_X = "X_Value"


@dataclass
class _Segment:
    """`header` has a row of cells for each key, which line up with `names`."""

    header: dict[str, list[str]]
    names: list[str]
    rows: list[list[str]] = field(default_factory=list)

    def says(self, key: str, column: int) -> str:
        cells = self.header.get(key, [])
        return cells[column] if column < len(cells) else ""


def read_labview(data: bytes, name: str) -> Table:
    """The channels of all segments, each at its start time plus its X values."""
    size_limits.check_lines(name, data)
    separator = "," if data.startswith(SIGNATURE + b",") else "\t"
    lines = data.decode().split("\n")
    size_limits.check_shape(name, len(lines), 1)
    waveforms = []
    origins: dict[str, tuple[tuple[datetime, float] | None, float]] = {}
    for segment in _segments(lines, separator, name):
        size_limits.check_shape(name, len(lines), len(segment.names))
        decimal = "," if segment.says("Decimal_Separator", 1) == "," else "."
        cells = list(
            zip_longest(*(row[: len(segment.names)] for row in segment.rows), fillvalue="")
        )
        offsets = None
        for column, (channel, texts) in enumerate(zip(segment.names, cells, strict=False)):
            values = _numbers(texts, decimal)
            if channel == _X:
                offsets = None if np.isnan(values).all() else values
            elif channel and channel != "Comment":
                start, seconds = _clock(segment, column, offsets, len(values), decimal)
                # X values that run on from segment to segment count from the first one's start.
                first, last = origins.get(channel, (start, -np.inf))
                start = first if offsets is not None and offsets[0] > last else start
                origins[channel] = start, np.inf if offsets is None else np.fmax.reduce(offsets)
                unit = segment.says("Y_Unit_Label", column)
                waveforms.append(Waveform(channel, unit, values, _times(start, seconds)))
    if not waveforms:
        raise NoRowsError(f"{name}: the LabVIEW file has no rows under a line that starts {_X}.")
    return waveform_table(waveforms, name)


def _segments(lines: list[str], separator: str, name: str) -> Iterator[_Segment]:
    header: dict[str, list[str]] = {}
    segment, is_special = None, False
    for line in lines:
        cells = [cell.strip() for cell in line.split(separator)]
        if is_special or cells[0] == "***Start_Special***":
            is_special = cells[0] != "***End_Special***"
        elif cells[0] == _X or (cells[0][:1].isalpha() and kind_of(cells[0]) == "text"):
            yield from [segment] if segment and segment.rows else ()
            header = header | {cells[0]: cells}
            segment = _Segment(header, cells) if cells[0] == _X else None
            size_limits.check(name, len(header), size_limits.PREAMBLE_LINES, "keys in a header")
        elif segment is not None and any(cells):
            segment.rows.append(cells)
    yield from [segment] if segment and segment.rows else ()


def _numbers(texts: tuple[str, ...], decimal: str) -> np.ndarray:
    try:
        plain = pa.array([text.replace(decimal, ".") or None for text in texts], pa.string())
        return plain.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return np.array([parse_number(text, decimal) for text in texts])


def _clock(
    segment: _Segment, column: int, offsets: np.ndarray | None, count: int, decimal: str
) -> tuple[tuple[datetime, float] | None, np.ndarray]:
    """The time at which X is a given number, if X is time at all, and each reading's X."""
    first, step = (parse_number(segment.says(key, column), decimal) for key in ("X0", "Delta_X"))
    first = 0.0 if np.isnan(first) else first
    seconds = first + np.arange(count) * step if offsets is None else offsets
    if segment.says("X_Dimension", column) not in ("Time", "") or (
        offsets is None and not step > 0
    ):
        return None, seconds
    day, clock = (segment.says(key, column) or segment.says(key, 1) for key in ("Date", "Time"))
    try:
        start = parse_time(f"{day} {clock}").replace(tzinfo=None)
    except InputError:
        return None, seconds
    # LabVIEW's clock starts in 1904, which is what a signal with no time stamp shows.
    return ((start, first) if start.year > 1904 else None), seconds


def _times(start: tuple[datetime, float] | None, seconds: np.ndarray) -> np.ndarray | None:
    if start is None:
        return None
    return after(np.datetime64(start[0], "us"), seconds - start[1])
