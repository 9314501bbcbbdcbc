"""A picture of a segmentation."""

import html
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cpdflow.errors import InputError

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_MOST_COLUMNS = 12


def plot_segments(segments: Sequence[tuple[int, int]], signal: Any) -> "Figure":
    """Every other segment is shaded. The index of a Series or DataFrame becomes the time axis."""
    from plotly.subplots import make_subplots

    count = segments[-1][1]
    values = np.empty((count, 0)) if signal is None else np.asarray(signal, dtype=float)
    if values.ndim not in (1, 2) or len(values) != count:
        raise InputError(
            f"The signal has the shape {values.shape}, and the segments cover {count:,} readings. "
            "Give the signal that was searched."
        )
    columns = values.reshape(count, -1 if values.size else 0).T[:_MOST_COLUMNS]
    times = signal.index if hasattr(signal, "iloc") else np.arange(count)
    names = getattr(signal, "columns", [getattr(signal, "name", None) or ""] * len(columns))
    figure = make_subplots(rows=max(len(columns), 1), shared_xaxes=True)
    for row, (name, column) in enumerate(zip(names, columns, strict=False), start=1):
        line = {"color": "#44546a", "width": 1}
        figure.add_scatter(x=times, y=column, mode="lines", line=line, name="", row=row, col=1)
        figure.update_yaxes(title_text=html.escape(str(name), quote=False), row=row, col=1)
    if signal is None:
        figure.add_scatter(x=[0, count], y=[0, 0], mode="lines").update_yaxes(visible=False)
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "line_width": 0, "layer": "below"}
    band |= {"fillcolor": "#0072b2", "opacity": 0.15}
    shapes = [
        band | {"x0": times[start], "x1": times[min(end, count - 1)]}
        for start, end in segments[1::2]
    ]
    height = 180 + 140 * len(columns)
    return figure.update_layout(
        shapes=shapes, showlegend=False, template="plotly_white", height=height, margin_t=30
    )
