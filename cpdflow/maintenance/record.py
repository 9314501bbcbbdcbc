"""Work orders from a column of the readings: a flag, or a counter that starts again."""

import pandas as pd

from cpdflow.condition.roles import find_role, record_times
from cpdflow.errors import InputError
from cpdflow.maintenance.log import WorkOrder


def recorded_orders(column: pd.Series) -> list[WorkOrder]:
    """One order for each time that the flag was raised, or the counter was reset.

    >>> flag = pd.Series([0, 0, 1, 0, 0], pd.date_range("2024-01-01", periods=5), name="cip")
    >>> [str(order.start.date()) for order in recorded_orders(flag)]
    ['2024-01-03']
    """
    if not isinstance(column.index, pd.DatetimeIndex):
        raise InputError(
            f"The column {column.name!r} cannot be the log of readings that have no times. "
            "Set time_column (--time-column), or leave the log out."
        )
    if column.nunique() == 1 and column.isna().mean() > 0.5:
        column = column.fillna(0)  # a flag that is blank until it is raised
    role = find_role(column.to_numpy(dtype=float), column.index)
    if role in ("sensor", "counter", "calendar"):
        raise InputError(
            f"The column {column.name!r} cannot be the log: it is neither a flag nor a counter "
            "that starts again. Name such a column, or a file of work orders."
        )
    description = f"From the column {column.name}"
    return [WorkOrder(time, description=description) for time in record_times(column)]
