"""LabVIEW's binary measurement files (.tdms), through npTDMS."""

import io
from collections import Counter
from typing import Any

import numpy as np

from cpdflow.errors import InputError
from cpdflow.reading import size_limits
from cpdflow.reading.formats.waveforms import Waveform, after, waveform_table
from cpdflow.reading.names import listing
from cpdflow.reading.table import NoRowsError, Table

SIGNATURE = b"TDSm"
# LabVIEW's clock starts in 1904, which is what a signal with no time stamp shows.
_NEVER_SET = np.datetime64("1905")


def read_tdms(data: bytes, name: str) -> Table:
    """Every channel of numbers, timed by its waveform or by its group's channel of time stamps."""
    from nptdms import TdmsFile

    try:
        file = TdmsFile.open(io.BytesIO(data))
        channels = [channel for group in file.groups() for channel in group.channels()]
        channels = [channel for channel in channels if len(channel)]
        size_limits.check_shape(name, max(map(len, channels), default=0), len(channels))
        numeric = [channel for channel in channels if channel.dtype.kind in "biuf"]
        stamps = {c.group_name: c[:] for c in reversed(channels) if c.dtype.kind == "M"}
        names = Counter(channel.name for channel in numeric)
        waveforms = [
            Waveform(
                channel.name
                if names[channel.name] == 1
                else f"{channel.group_name} {channel.name}",
                str(channel.properties.get("unit_string", "")),
                channel[:].astype("float64"),
                _times(channel, stamps.get(channel.group_name)),
            )
            for channel in numeric
        ]
    except InputError:
        raise
    except Exception as error:  # npTDMS raises plain Exception, among others
        raise InputError(
            f"{name}: the TDMS file is damaged or incomplete ({error}). Copy or export it again."
        ) from None
    if not waveforms:
        raise NoRowsError(f"{name}: the TDMS file has no channel of numbers. Export it again.")
    table = waveform_table(waveforms, name, "UTC")
    if others := [channel.name for channel in channels if channel.dtype.kind not in "biufM"]:
        table.notes.append(f"Left out channels that hold no readings: {listing(others)}.")
    if file.file_status.incomplete_final_segment:
        table.warn("The file is cut off, so its last readings are missing.")
    return table


def _times(channel: Any, stamps: np.ndarray | None) -> np.ndarray | None:
    if stamps is not None and len(stamps) == len(channel):
        return stamps.astype("datetime64[us]")
    start, step = (channel.properties.get(key) for key in ("wf_start_time", "wf_increment"))
    if not isinstance(start, np.datetime64) or start < _NEVER_SET or not step:
        return None
    return after(
        start, channel.properties.get("wf_start_offset", 0) + np.arange(len(channel)) * step
    )
