"""What the fleet remembers of a machine's columns, and when it looks at them again."""

import numpy as np

from cpdflow.condition import Survey
from cpdflow.fleet.config import digest
from cpdflow.store.block import Block
from cpdflow.store.machines import MachineRecord

# A survey reads the whole history. When each waits for the history to grow by a share, they cost
# together a fixed multiple of one. A new event in no component may be the first sign of one.
_GROWTH = 0.25
_GROWTH_IF_UNEXPLAINED = 0.02


def stored_survey(record: MachineRecord) -> Survey | None:
    """The survey of the last search, if it made any choice."""
    survey = None if record.survey is None else Survey.from_dict(record.survey)
    return survey if survey and survey.roles else None


def columns_key(recent: Block) -> str:
    """A digest of the columns that have values among these readings."""
    filled = np.flatnonzero(np.isfinite(recent.values).any(axis=0))
    return digest(sorted(recent.sensors[column] for column in filled))


def is_outgrown(record: MachineRecord, count: int, *, unexplained: bool) -> bool:
    """Whether a history of `count` readings is too far from the one that was surveyed."""
    growth = _GROWTH_IF_UNEXPLAINED if unexplained else _GROWTH
    return abs(count - record.surveyed_readings) >= growth * record.surveyed_readings
