"""A package's classes by the names that users type, so that a new one needs only its export."""

import inspect
import re
from types import ModuleType
from typing import Any


def exported_kinds(package: ModuleType, base: type) -> dict[str, Any]:
    """The exported subclasses of `base`, named like "binned-cusum"."""
    return {
        re.sub(r"(?<=[a-z])(?=[A-Z])", "-", name).lower(): kind
        for name in package.__all__
        if inspect.isclass(kind := getattr(package, name))
        and issubclass(kind, base)
        and kind is not base
    }
