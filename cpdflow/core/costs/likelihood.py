"""Changes in the parameters of any scipy distribution."""

import functools
import math
import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from cpdflow.core.checks import Floats, check_magnitude, check_number
from cpdflow.core.costs.base import Cost, PythonTables
from cpdflow.core.costs.normal import variance_floors
from cpdflow.core.noise import Scale
from cpdflow.core.whitening import independent_sensors
from cpdflow.errors import InputError


@dataclass(frozen=True, eq=False)
class Likelihood(Cost):
    """Twice the negative log-likelihood of a scipy `distribution`, fitted to each sensor.

    The scale has the floor of `Normal`, and constant sensors and copies are left out. A numerical
    fit may miss its optimum, so exact searches do not prune: use a grid. `fit(x)` returns a
    `FittedCost`.

    Args:
        distribution: a family from `scipy.stats`, or its name.
        fixed: the parameters that are not fitted, by name.
        bounds: for a discrete family, the lowest and highest value of each other parameter.

    Examples:
        >>> round(Likelihood("expon", fixed={"loc": 0}).fit([1, 3])(0, 2), 4)
        6.7726

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, cost function 1.
    """

    distribution: Any = "norm"
    _: KW_ONLY
    fixed: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        from scipy import stats  # half a second, which no other cost should pay

        given = self.distribution
        family = getattr(stats, given, None) if isinstance(given, str) else given
        if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
            raise InputError(
                f"distribution must be a family such as scipy.stats.gamma or 'gamma', not {given!r}"
            )
        fixed, bounds = _by_name("fixed", self.fixed, 1), _by_name("bounds", self.bounds, 2)
        vars(self).update(distribution=family, fixed=fixed, bounds=bounds)
        check_number("a fixed scale", fixed.get("scale"), positive=True, optional=True)
        if unknown := {*self.fixed, *self.bounds} - set(self._names):
            raise InputError(f"{family.name} has the parameters {self._names}, not {min(unknown)}")
        if not self._free:
            raise InputError("every parameter is fixed, so nothing could change: free one")
        if set(self.bounds) != (set(self._free) if self._is_discrete else set()):
            wanted = f"bounds for exactly {self._free}" if self._is_discrete else "no bounds"
            raise InputError(f"{family.name} takes {wanted}")

    def tables(self, signal: Floats) -> PythonTables:
        check_magnitude(signal)
        live = signal[:, independent_sensors(signal)]
        floors = np.sqrt(variance_floors(live)) if live.size else np.empty(0)

        @functools.lru_cache(maxsize=2**16)
        def cost(start: int, end: int) -> float:
            return sum(map(self._sensor_cost, live[start:end].T, floors))

        if not math.isfinite(cost(0, len(signal))):
            raise InputError(
                f"{self.distribution.name} cannot give these readings with the parameters "
                "allowed: check their range, or choose another distribution"
            )
        return PythonTables(cost)

    def scale(self, signal: Floats) -> Scale:
        return Scale(1.0, len(self._free) * max(len(independent_sensors(signal)), 1))

    def default_min_size(self, signal: Floats) -> int:
        return 2 * len(self._free) + 1

    @property
    def _is_discrete(self) -> bool:
        return hasattr(self.distribution, "logpmf")

    @property
    def _names(self) -> list[str]:
        shapes = (self.distribution.shapes or "").replace(",", " ").split()
        return [*shapes, "loc"] if self._is_discrete else [*shapes, "loc", "scale"]

    @property
    def _free(self) -> list[str]:
        held = {*self.fixed, "loc"} if self._is_discrete else self.fixed
        return [name for name in self._names if name not in held]

    def _sensor_cost(self, values: Floats, floor: float) -> float:
        # Optimisers try parameters that overflow; only where they end matters.
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)
            fit = self._discrete(values) if self._is_discrete else self._continuous(values, floor)
        return -2 * fit if math.isfinite(fit) else math.inf

    def _continuous(self, values: Floats, floor: float) -> float:
        """The log-likelihood, fitted in units where scipy's starting values and tolerances suit."""
        centre = self.fixed.get("loc", values.mean())
        unit = self.fixed.get("scale") or max(np.abs(values - centre).mean(), floor)
        standard = (values - centre) / unit
        known = {**self.fixed, "loc": 0.0, "scale": 1.0}
        held = {name: known[name] for name in self.fixed}
        parameters = self._fitted(standard, held)
        if "scale" not in held and not parameters[-1] >= floor / unit:
            parameters = self._fitted(standard, {**held, "scale": floor / unit})
        densities = self.distribution.logpdf(standard, *parameters)
        return float(densities.sum()) - len(values) * math.log(unit)

    def _fitted(self, values: Floats, held: dict[str, float]) -> tuple[float, ...]:
        if len(held) == len(self._names):
            return tuple(held[name] for name in self._names)
        try:
            return self.distribution.fit(values, **{f"f{name}": held[name] for name in held})
        except (ValueError, RuntimeError):  # scipy's FitDataError and FitError
            return (math.nan,) * len(self._names)

    def _discrete(self, values: Floats) -> float:
        from scipy.optimize import minimize

        free, (distinct, repeats) = self._free, np.unique(values, return_counts=True)

        def loss(parameters: Floats) -> float:
            named = dict(zip(free, parameters, strict=True))
            total = -self.distribution.logpmf(distinct, **named, **self.fixed) @ repeats
            return total if math.isfinite(total) else math.inf

        bounds = [self.bounds[name] for name in free]
        found = minimize(
            loss, np.mean(bounds, axis=1), bounds=bounds, method="Powell", options={"xtol": 1e-8}
        )
        return -float(found.fun)


def _by_name(setting: str, given: Any, numbers: int) -> dict[str, Any]:
    """A copy of a setting that gives each parameter it names so many `numbers`."""
    try:
        copy = dict(given)
        if all(np.isfinite(each).sum() == np.size(each) == numbers for each in copy.values()):
            return copy
    except (TypeError, ValueError):
        pass
    wanted = "a finite number" if numbers == 1 else "a finite (lowest, highest)"
    raise InputError(f"{setting} must map each parameter's name to {wanted}, not {given!r}")
