"""Redraw the pictures of docs/gallery.md from simulated data, with every method at its defaults."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, MonthLocator
from matplotlib.figure import Figure
from PIL import Image

import cpdflow
from cpdflow import offline
from cpdflow.core import costs
from cpdflow.simulation import PLANTS, Simulated, simulate_plant

PICTURES = Path(__file__).resolve().parents[1] / "docs" / "pictures"
MEASURED, DERIVED, FOUND, TRUE = "#8a94a3", "#0072b2", "#d55e00", "#000000"
SEED = 0


def shrink(png: bytes, path: Path, colours: int) -> None:
    with Image.open(io.BytesIO(png)) as picture:
        small = picture.convert("RGB").quantize(colours, Image.Quantize.MAXCOVERAGE)
    path.parent.mkdir(exist_ok=True)
    small.save(path, optimize=True)
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


def panels(count: int, width: float = 4.8) -> Sequence[Axes]:
    figure = Figure(figsize=(width, 0.7 + 1.0 * count), dpi=100, layout="constrained")
    rows = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    for axes in rows:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
    return rows


def save(axes: Axes, name: str) -> None:
    axes.figure.savefig(png := io.BytesIO(), format="png")
    shrink(png.getvalue(), PICTURES / f"{name.replace(' ', '-')}.png", 64)


def mark(axes: Axes, true: Sequence, found: Sequence, other: Sequence = ()) -> None:
    for positions, style in ((found, "-"), (other, ":")):
        for position in positions:
            axes.axvline(position, color=FOUND, linewidth=1.2, linestyle=style)
    edge = axes.get_xaxis_transform()
    for position in true:
        axes.plot(position, 0, "^", color=TRUE, transform=edge, clip_on=False)


def trace(axes: Axes, readings: pd.Series, title: str, colour: str) -> None:
    axes.plot(readings, color=colour, linewidth=0.4, marker=".", markersize=0.5)
    axes.set_title(title, fontsize=9, loc="left", pad=3)
    axes.xaxis.set(major_locator=MonthLocator(), major_formatter=DateFormatter("%b"))


def draw_machine(machine: Simulated, name: str, width: float = 4.8, most: int = 2) -> None:
    """The clearest sensor as measured, then each component's indicator, with every event."""
    result = cpdflow.detect(machine.readings, progress=False)
    sensors = [each.name for each in result.components][:most]
    first = sensors[0] if sensors else result.events[0].sensors[0].name
    rows = panels(1 + len(sensors), width)
    trace(rows[0], machine.readings[first], f"{first}, as measured", MEASURED)
    for axes, sensor in zip(rows[1:], sensors, strict=True):
        trace(axes, result.indicators[sensor], f"{sensor}, the indicator", DERIVED)
    shows_all = len(result.components) <= most
    true = machine.readings.index[machine.services] if shows_all else []
    for axes, sensor in zip(rows[-len(sensors) :], sensors or [None], strict=True):
        own = [each for each in result.events if each.component in (sensor, None)]
        services = [each.time for each in own if each.maintenance]
        other = [each.time for each in own if not each.maintenance]
        mark(axes, true if axes is rows[-1] else [], services, other)
    save(rows[0], name)


def draw_searches() -> None:
    """Each family on the kind of signal that it is for."""
    noise = np.random.default_rng(SEED).normal(size=(2, 600))

    def pieces(values: Sequence[float], cuts: Sequence[int] = (200, 400)) -> np.ndarray:
        return np.repeat(values, np.diff([0, *cuts, 600]))

    thirds, blip = [200, 400], [150, 156, 400]
    steps = noise[0] + pieces([0, 3, 1])
    wear = noise[0] + np.arange(600) % 200 / 25
    short = noise[0] + pieces([0, 5, 0, 2], blip)
    linked = np.column_stack([noise[0], 0.2 * noise[1] + noise[0] * pieces([1, -1, 1])])
    cases = {
        "exact": (offline.Pelt(costs.Trend()), wear, thirds),
        "splitting": (offline.WildBinSeg(), short, blip),
        "merging": (offline.BottomUp(), steps, thirds),
        "window": (offline.Window(), steps, thirds),
        "distribution-free": (offline.EdPelt(), noise[0] * pieces([1, 4, 1]), thirds),
        "kernel": (offline.KernelCpd(), linked, thirds),
        "multiscale": (offline.Smuce(), steps, thirds),
        "lasso": (offline.FusedLasso(), steps, thirds),
        "predictive": (offline.Otawa(offline.VarModel()), wear, thirds),
    }
    for name, (search, signal, true) in cases.items():
        found = search.segment(signal)
        [axes] = panels(1)
        shown = signal.prod(axis=1) if signal.ndim > 1 else signal
        axes.plot(shown, color=MEASURED, linewidth=0.6)
        if isinstance(search, offline.Smuce):
            axes.fill_between(range(600), found.lower, found.upper, color=DERIVED, alpha=0.4)
        if isinstance(search, offline.FusedLasso):
            axes.plot(search.denoise(signal), color=DERIVED)
        mark(axes, true, found.change_points)
        save(axes, f"search-{name}")
    path = offline.Crops(penalty_range=(4, 1000)).path(steps)
    [axes] = panels(1)
    counts = [len(each.change_points) for each in path.segmentations]
    axes.plot(counts, [each.cost for each in path.segmentations], ".-", color=DERIVED)
    axes.axvline(len(path.elbow().change_points), color=FOUND, linewidth=1.2)
    axes.set_xlabel("changes", fontsize=9)
    axes.set_ylabel("cost", fontsize=9)
    save(axes, "search-path")


if __name__ == "__main__":
    for kind in PLANTS:
        draw_machine(simulate_plant(kind, SEED), f"machine-{kind}")
    draw_searches()
