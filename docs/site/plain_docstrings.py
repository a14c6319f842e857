"""Docstrings are written for `help`, so their bars and stars are mathematics and not reStructuredText."""

import re

from sphinx.application import Sphinx

_CODE_OR_MARK = re.compile(r"(`[^`]*`)|([|*]|(?<=\w)_(?!\w))")
# Napoleon, which turns the Args and Attributes into markup, has Sphinx's default priority of 500.
_BEFORE_NAPOLEON = 400


def _escape(app: Sphinx, what: str, name: str, member: object, options: object, lines: list[str]) -> None:
    lines[:] = _CODE_OR_MARK.sub(lambda found: found[1] or f"\\{found[2]}", "\n".join(lines)).split("\n")


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _escape, _BEFORE_NAPOLEON)
