"""`read_log`: work orders, as maintenance systems export them and as people keep them."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cpdflow.errors import InputError
from cpdflow.maintenance.log import WorkOrder
from cpdflow.maintenance.orders import WorkFilter, orders_in, table_of
from cpdflow.reading.names import listing
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.readings import distinct_machines
from cpdflow.reading.table import Doubt, NoRowsError, Table
from cpdflow.sources.locations import given_files
from cpdflow.sources.reader import open_table

logger = logging.getLogger(__name__)


def read_log(
    log: str | os.PathLike[str] | pd.DataFrame | Iterable[Any],
    *,
    machine: str | None = None,
    every_machine: bool = False,
    time_format: str | None = None,
    timezone: str | None = None,
    sheet: str | None = None,
    include: str | Sequence[str] | None = None,
    exclude: str | Sequence[str] | None = None,
    source: str | None = None,
) -> list[WorkOrder]:
    """Read the work that was done, in time order. Orders not carried out are left out.

    Args:
        log: a CSV, Excel or other file that `read` opens, a DataFrame, or a list of dates,
            of (start, end) pairs or of `WorkOrder`s.
        machine: keep the orders that name this machine, or none.
        every_machine: keep all orders. Without this or `machine`, several machines are an error.
        time_format: as for `read`.
        timezone: the zone of times that give none.
        sheet: the sheet of a workbook.
        include: keep only the orders whose type or text contains one of these, in any case.
        exclude: leave out the orders whose type or text contains one of these.
        source: the file of the readings. Its name stands in for `machine` if the log has several.

    Returns:
        The orders.

    Examples:
        >>> [str(order.start) for order in read_log(["31 Jan 2024", "2024-01-05 14:30"])]
        ['2024-01-05 14:30:00', '2024-01-31 00:00:00']
    """
    options = ReadOptions(
        time_format=time_format, timezone=timezone, sheet=sheet, machine=machine, lenient=True
    )
    work = WorkFilter(_texts(include), _texts(exclude))
    name = os.fspath(log) if isinstance(log, str | os.PathLike) else "the log"
    guesses = [] if source is None else _names_of(source)
    # Exports may overlap, so an order counts as often as it stands in any one of them.
    found: Counter[WorkOrder] = Counter()
    if not isinstance(log, str | os.PathLike | pd.DataFrame):
        items = list(log) if isinstance(log, Iterable) else [log]
        found.update(o for o in items if isinstance(o, WorkOrder) and work.passes(o.description))
        log = [item for item in items if not isinstance(item, WorkOrder)]
    columns: dict[str, None] = {}
    for table in _tables(log, options):
        found |= Counter(orders_in(table, options, work, [machine] if machine else guesses))
        columns |= {column: None for column, role in table.roles.items() if role == "machine"}
        _report(table)
    orders = sorted(found.elements(), key=lambda order: order.start.value)
    names = distinct_machines(order.machine for order in orders)
    if every_machine or (machine is None and len(names) <= 1):
        return orders
    named = [order for order in orders if order.machine]
    machine = machine or next((g for g in guesses if any(o.concerns(g) for o in named)), None)
    if machine is None:
        where = f" in the column {listing(columns)}" if columns else ""
        raise InputError(
            f"{name}: the orders are for {len(names):,} machines ({listing(names)}){where}. "
            "Choose one with machine (--machine)."
        )
    if named and not any(order.concerns(machine) for order in named):
        logger.warning("%s has no order for %r, only for %s.", name, machine, listing(names))
    return [order for order in orders if order.concerns(machine)]


def _texts(given: str | Sequence[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


def _names_of(source: str) -> list[str]:
    """A file's name without its ending, and without two, as in P1.csv.gz."""
    stem = Path(source).stem
    return [stem, Path(stem).stem] if Path(stem).suffix[1:].isalpha() else [stem]


def _tables(log: Any, options: ReadOptions) -> Iterator[Table]:
    if not isinstance(log, str | os.PathLike):
        yield table_of(log)
        return
    for file in given_files(log):
        try:
            yield open_table(file, options)
        except NoRowsError:
            logger.warning("%s is empty.", file.path)


def _report(table: Table) -> None:
    for note in table.notes:
        if not note.startswith("Skipped"):
            level = logging.WARNING if isinstance(note, Doubt) else logging.INFO
            logger.log(level, "%s: %s", table.name, note)
