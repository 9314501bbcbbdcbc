"""A run of readings as plain arrays: far cheaper than a frame to slice, join and pack."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cpdflow.store.clock import Clock, Stamps


@dataclass(frozen=True, eq=False)
class Block:
    """Readings at rising stamps, one column of `values` for each sensor."""

    stamps: Stamps
    sensors: tuple[str, ...]
    values: NDArray[np.float64]

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, clock: Clock) -> "Block":
        return cls(clock.stamps(frame.index), tuple(map(str, frame.columns)), frame.to_numpy(float))

    @classmethod
    def unpack(cls, sensors: Sequence[str], data: bytes) -> "Block":
        count = len(data) // (8 * (1 + len(sensors)))
        values = np.frombuffer(data, "<f8", offset=8 * count).reshape(count, len(sensors))
        return cls(np.frombuffer(data, "<M8[us]", count), tuple(sensors), values)

    def pack(self) -> bytes:
        """Little-endian: every stamp as int64 microseconds, then the rows as float64."""
        return self.stamps.astype("<M8[us]").tobytes() + self.values.astype("<f8").tobytes()

    def to_frame(self, clock: Clock) -> pd.DataFrame:
        return pd.DataFrame(self.values, clock.index(self.stamps), list(self.sensors))

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, rows: slice | np.ndarray) -> "Block":
        return Block(self.stamps[rows], self.sensors, self.values[rows])

    def stamp(self, row: int) -> datetime:
        return self.stamps[row].item()

    def count_before(self, stamp: datetime) -> int:
        return int(np.searchsorted(self.stamps, np.datetime64(stamp, "us")))

    def with_sensors(self, sensors: Sequence[str]) -> "Block":
        """These columns in this order, with NaN for a sensor that the block lacks."""
        if tuple(sensors) == self.sensors:
            return self
        values = np.full((len(self), len(sensors)), np.nan)
        for column, sensor in enumerate(sensors):
            if sensor in self.sensors:
                values[:, column] = self.values[:, self.sensors.index(sensor)]
        return Block(self.stamps, tuple(sensors), values)


EMPTY = Block(np.empty(0, "datetime64[us]"), (), np.empty((0, 0)))


def concatenate(blocks: Sequence[Block]) -> Block:
    """Blocks that follow one another, with every sensor that any of them has."""
    blocks = [block for block in blocks if len(block)]
    if len(blocks) < 2:
        return blocks[0] if blocks else EMPTY
    sensors = tuple(dict.fromkeys(sensor for block in blocks for sensor in block.sensors))
    return Block(
        np.concatenate([block.stamps for block in blocks]),
        sensors,
        np.concatenate([block.with_sensors(sensors).values for block in blocks]),
    )


def overlay(old: Block, new: Block, *, blanks: bool = False) -> Block:
    """The readings of both. Where both have a value the new one counts, with `blanks` even NaN."""
    sensors = tuple(dict.fromkeys(old.sensors + new.sensors))
    stamps = np.union1d(old.stamps, new.stamps)
    values = np.full((len(stamps), len(sensors)), np.nan)
    values[np.searchsorted(stamps, old.stamps)] = old.with_sensors(sensors).values
    rows, fresh = np.searchsorted(stamps, new.stamps), new.with_sensors(sensors).values
    absent = ~np.isin(sensors, new.sensors) if blanks else np.isnan(fresh)
    values[rows] = np.where(absent, values[rows], fresh)
    return Block(stamps, sensors, values)


def equal(first: np.ndarray, second: np.ndarray) -> NDArray[np.bool_]:
    """Parsers may round the last digit differently for a whole file and for its tail."""
    return np.isclose(first, second, rtol=1e-14, atol=0, equal_nan=True)


def in_common(first: Block, second: Block) -> tuple[Block, Block]:
    """Each block's rows at the stamps that both have."""
    _, *rows = np.intersect1d(first.stamps, second.stamps, assume_unique=True, return_indices=True)
    return first[rows[0]], second[rows[1]]


def corrections(old: Block, new: Block) -> Stamps:
    """Where `new` changes, lacks or fills in a row of `old`. Later rows and new sensors do not."""
    if not len(old):
        return old.stamps
    new = new[: np.searchsorted(new.stamps, old.stamps[-1], side="right")].with_sensors(old.sensors)
    before, after = in_common(old, new)
    changed = before.stamps[~equal(before.values, after.values).all(axis=1)]
    return np.union1d(changed, np.setxor1d(old.stamps, new.stamps, assume_unique=True))


def first_difference(old: Block, new: Block) -> int | None:
    """The first row in which two blocks differ, or None if they hold the same readings."""
    shared = min(len(old), len(new))
    sensors = tuple(dict.fromkeys(old.sensors + new.sensors))
    before, after = (block[:shared].with_sensors(sensors).values for block in (old, new))
    same = equal(before, after).all(axis=1)
    same &= old.stamps[:shared] == new.stamps[:shared]
    if not same.all():
        return int(same.argmin())
    return None if len(old) == len(new) else shared
