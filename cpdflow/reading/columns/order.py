"""Day first, month first or year first: settled by the whole column, or not at all."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from cpdflow.reading.dates import ORDERS, read_date

# Six dates fall in order by chance once in 360 times.
_DATES_TO_TRUST_ORDER = 6
_CLEARLY_MORE = 4


@dataclass(frozen=True)
class Calendar:
    """The distinct dates of a column, in order of appearance.

    `days[order]` has each date as a count of days from 1970, or NaN if it cannot be read so.
    """

    texts: list[str]
    days: dict[str, np.ndarray]

    @classmethod
    def of(cls, texts: list[str]) -> "Calendar":
        """Read each text in every order."""
        start = date(1970, 1, 1).toordinal()
        days = np.array(
            [[day.toordinal() - start if day else np.nan for day in read_date(t)] for t in texts]
        ).reshape(-1, len(ORDERS))
        return cls(texts, dict(zip(ORDERS, days.T, strict=True)))

    def plausible_orders(self, codes: np.ndarray, clock: np.ndarray | None) -> list[str]:
        """The orders that the evidence leaves, with different results. One, if it is settled.

        `codes` gives each row's date. `clock` gives its time of day in days, for readings that
        are expected at regular times; it is None for a log, whose entries are not.
        """
        readable = {order: np.count_nonzero(~np.isnan(days)) for order, days in self.days.items()}
        orders = self._distinct([o for o in ORDERS if readable[o] == max(readable.values())])
        # No country puts the month first with dots.
        if "day-first" in orders and not any("/" in text or "-" in text for text in self.texts):
            orders = [order for order in orders if order != "month-first"]
        if len(orders) > 1 and readable[orders[0]] >= _DATES_TO_TRUST_ORDER:
            orders = [order for order in orders if self._is_sorted(order)] or orders
        if len(orders) > 1 and "year-first" in orders and self._takes_days_for_years(orders, clock):
            orders.remove("year-first")
        if len(orders) > 1 and clock is not None:
            return self._most_even(orders, codes, clock)
        return orders

    def first_contradiction(self, order: str) -> int | None:
        """A date which shows that the column mixes day-first and month-first dates.

        A spreadsheet that expects the other order converts the dates up to the 12th, wrongly,
        and leaves the rest as text. That mixture is found too.
        """
        days = self.days[order]
        other = self.days[ORDERS[order == ORDERS[0]]]
        if order != "year-first" and (np.isnan(days) & ~np.isnan(other)).any():
            return int(np.argmax(np.isnan(days) & ~np.isnan(other)))
        as_text = ~np.isnan(days) & np.isnan(other)
        converted = ~np.isnan(days) & np.array([text[4:5] == "-" for text in self.texts])
        if as_text.any() and converted.any() and (as_text | converted | np.isnan(days)).all():
            dates = days[converted].astype("int64").astype("datetime64[D]")
            if (dates - dates.astype("datetime64[M]")).astype(int).max() < 12:
                return None if self._is_sorted(order) else int(np.argmax(as_text))
        return None

    def _distinct(self, orders: list[str]) -> list[str]:
        found: dict[bytes, str] = {}
        for order in orders:
            found.setdefault(self.days[order].tobytes(), order)
        return list(found.values())

    def _most_even(self, orders: list[str], codes: np.ndarray, clock: np.ndarray) -> list[str]:
        """Even spacing counts for nothing if it scrambles the rows or puts them years apart."""
        gaps = {order: _unevenness(self.days[order][codes] + clock) for order in orders}
        even = [order for order in orders if gaps[order] < _CLEARLY_MORE * min(gaps.values())]
        scrambles = any(map(self._is_sorted, orders)) and not any(map(self._is_sorted, even))
        return orders if scrambles or self._is_yearly(even[0]) else even

    def _is_yearly(self, order: str) -> bool:
        days = self.days[order]
        steps = np.diff(np.unique(days[~np.isnan(days)]))
        return len(steps) > 0 and bool(np.median(steps) >= 365)

    def _takes_days_for_years(self, orders: list[str], clock: np.ndarray | None) -> bool:
        """Read year first, 13/01/24 and 14/01/24 lie a year apart, and a log spans decades."""
        spans = {o: np.nanmax(self.days[o]) - np.nanmin(self.days[o]) for o in orders}
        if spans["year-first"] <= _CLEARLY_MORE * min(spans.values()):
            return False
        return clock is None or self._is_yearly("year-first")

    def _is_sorted(self, order: str) -> bool:
        days = self.days[order]
        steps = np.diff(days[~np.isnan(days)])
        return bool((steps >= 0).all() or (steps <= 0).all())


def _unevenness(days: np.ndarray) -> float:
    """The longest step between readings, in units of the usual step: 1 for a steady clock."""
    steps = np.diff(np.unique(days[~np.isnan(days)]))
    return float(steps.max() / np.median(steps)) if len(steps) > 2 else 1.0
