"""The templates, with everything escaped, and the files that they embed."""

import functools
from importlib import resources
from typing import Any

import jinja2
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from cpdflow.grammar import counted
from cpdflow.report import words


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


@functools.cache
def plotly_js() -> str:
    """The Plotly library that the figures were made for.

    Returns:
        Its JavaScript, to serve beside `figure_json`.

    Examples:
        >>> "newPlot" in plotly_js()
        True
    """
    return (resources.files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")


def script_json(value: Any) -> Markup:
    """JSON that is safe inside a <script> element."""
    return htmlsafe_json_dumps(value, separators=(",", ":"))


@functools.cache
def _asset(name: str) -> Markup:
    return Markup((resources.files("cpdflow.report") / "assets" / name).read_text("utf-8"))


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cpdflow.report"),
        autoescape=True,
        auto_reload=False,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(asset=_asset, counted=counted, listing=words.listing)
    return environment
