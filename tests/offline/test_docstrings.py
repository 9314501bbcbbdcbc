"""`help` explains every public search, cost, penalty and metric."""

import inspect
import re

import pytest

from cpdflow import offline
from cpdflow.core import costs, metrics, penalties

PUBLIC = {
    name: getattr(module, name)
    for module in (offline, costs, penalties, metrics)
    for name in module.__all__
}
NO_METHODS = {
    *("Search", "SegmentModel", "Penalty"),
    *("Segmentation", "PenaltyPath", "FittedCost", "Scale"),
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_the_arguments_an_example_and_a_source(name):
    public = PUBLIC[name]
    text = inspect.cleandoc(public.__doc__)
    sections = dict(re.findall(r"^(\w+):\n((?:    .*\n?)+)", text, re.MULTILINE))
    if name != "Cost":  # its attributes are for subclasses to set
        listed = sections.get("Args") or sections.get("Attributes", "")
        described = re.findall(r"^    (\w+): ", listed, re.MULTILINE)
        assert described == list(inspect.signature(public).parameters)
    assert ">>>" in sections["Examples"]
    assert "References" in sections or name in NO_METHODS
    assert "Returns" in sections or inspect.isclass(public)
