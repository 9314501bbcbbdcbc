"""A small clean table, and the means to write it in other ways."""

import numpy as np
import pandas as pd

from cpdflow.sources import read


def clean(rows=40, period="12h", start="2024-01-05"):
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "flow": (1200 + random.normal(0, 50, rows)).round(2),
            "pressure": random.normal(0, 1, rows).round(3),
        },
        index=pd.date_range(start, periods=rows, freq=period, name="time", unit="us"),
    )


def long_form(frame):
    return frame.rename_axis(columns="tag").stack(future_stack=True).rename("value").reset_index()


def write(folder, content, name="pump.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read_text(folder, content, **options):
    return read(write(folder, content), **options)


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_freq=False, rtol=1e-12)


def notes(frame):
    return " ".join(frame.attrs["notes"])
