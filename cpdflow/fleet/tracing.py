"""A picture of a machine's whole history whose size does not grow with it."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from cpdflow.events.detection import Detection
from cpdflow.store.block import Block, concatenate, overlay
from cpdflow.store.clock import POSITION, Clock
from cpdflow.store.readings import Trace

_WHOLE = 2000
_STRETCHES = 600
_AROUND_EVENT = 20


def trace_of(detection: Detection, clock: Clock, window: Block) -> Trace:
    """What a search of `window` has to show."""
    shown = detection.readings
    stamps = window.stamps[shown.index] if clock == POSITION else clock.stamps(shown.index)

    def block(frame: pd.DataFrame) -> Block:
        if not frame.index.equals(shown.index):
            frame = frame.reindex(shown.index)
        return Block(stamps, tuple(map(str, frame.columns)), frame.to_numpy(float))

    readings = block(shown)
    return Trace(
        readings,
        block(detection.fitted).with_sensors(readings.sensors),
        block(detection.indicators),
    )


def extend_trace(trace: Trace, latest: Trace, event_times: Sequence[datetime]) -> Trace:
    """Replace the end of a trace, and thin the older part.

    The last readings and those around each event all stay. Of the others, each equal stretch of
    time keeps its first row and the two that lie farthest above and below the fit.
    """
    older = trace.shown.count_before(latest.shown.stamp(0))
    joined = Trace(
        *(
            concatenate([old[:older], new]).with_sensors(new.sensors)
            for old, new in zip(trace, latest, strict=True)
        )
    )
    shown = joined.shown
    if len(shown) <= _WHOLE + 3 * _STRETCHES:
        return joined
    searched = overlay(shown, joined.indicators, blanks=True).with_sensors(shown.sensors)
    keep = np.zeros(len(shown), dtype=bool)
    keep[-_WHOLE:] = True
    keep[_outstanding(searched[:-_WHOLE], joined.fitted[:-_WHOLE])] = True
    for position in map(shown.count_before, event_times):
        keep[max(position - _AROUND_EVENT, 0) : position + _AROUND_EVENT] = True
    return Trace(*(block[keep[len(keep) - len(block) :]] for block in joined))


def _outstanding(shown: Block, fitted: Block) -> np.ndarray:
    elapsed = (shown.stamps - shown.stamps[0]).astype("int64")
    stretches = elapsed // (elapsed[-1] // _STRETCHES + 1)
    firsts = np.flatnonzero(np.diff(stretches, prepend=-1))
    lengths = np.diff(firsts, append=len(shown))
    residuals = np.nan_to_num(shown.values - fitted.values, posinf=0, neginf=0)
    residuals /= np.abs(residuals).mean(axis=0) + np.finfo(float).tiny
    rows = [firsts]
    for heights in (residuals.max(axis=1), -residuals.min(axis=1)):
        peaks = np.flatnonzero(heights == np.maximum.reduceat(heights, firsts).repeat(lengths))
        rows.append(peaks[np.unique(stretches[peaks], return_index=True)[1]])
    return np.concatenate(rows)
