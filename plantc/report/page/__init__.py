"""A result as an HTML page: the code that fills it in, and its templates, styles and scripts."""

from plantc.report.page.document import chart_html, embedded, figures_html, render
from plantc.report.page.templates import script, styles

__all__ = ["chart_html", "embedded", "figures_html", "render", "script", "styles"]
