"""The templates, the styles and the script, which are the same for every plant."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from plantc.report.charts.highlighting import key
from plantc.report.page.markup import bars_html, rows_html

_FOLDER = Path(__file__).parent
_SCRIPTS = ("clock.js", "view.js", "labels.js", "tip.js", "highlight.js", "focus.js", "chart.js")


def script() -> str:
    """Return the script that defines the class `Chart`, and no other global name."""
    parts = (asset(f"scripts/{name}") for name in _SCRIPTS)
    return "\n".join(['"use strict";', "const Chart = (() => {", *parts, "return Chart;", "})();"])


def styles() -> str:
    """Return the style sheet of the page and the chart."""
    return asset("page.css") + asset("chart.css")


def filled(template: str, **variables: object) -> str:
    """Return a template of this folder, filled in."""
    return _environment().get_template(f"{template}.html.jinja").render(variables)


def asset(name: str) -> str:
    """Return the text of a file in this folder."""
    return (_FOLDER / name).read_text(encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    functions = (asset, script, styles, key, bars_html, rows_html)
    environment.globals.update({function.__name__: function for function in functions})
    return environment
