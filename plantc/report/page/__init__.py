"""A result as an HTML page: the code that fills it in, and its templates, styles and scripts."""

from plantc.report.page.document import embedded, render

__all__ = ["embedded", "render"]
