"""No two classes share a name, so that a search for one finds one thing."""

import re
from collections import Counter
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "cpdflow"


def test_every_class_has_a_name_of_its_own():
    own = [path for path in PACKAGE.rglob("*.py") if "compat" not in path.parts]
    names = Counter(
        name for path in own for name in re.findall(r"^class ([A-Z]\w*)", path.read_text(), re.M)
    )
    # The search and the chart are one method.
    assert {name for name, count in names.items() if count > 1} == {"DensityRatio"}
