"""The README as the site's front page, with its table of pages as the sidebar."""

import re
from pathlib import Path

from sphinx.application import Sphinx

README = Path(__file__).parents[2] / "README.md"
_ROW = re.compile(r"^\| (.+?) \| (.+) \|$", re.MULTILINE)
_LINK = re.compile(r"\[([^\]]+)\]\(docs/([\w/-]+)\.(?:md|ipynb)\)")


def front_page(readme: str) -> str:
    parts = [readme.replace("](docs/", "](")]
    for part, cell in _ROW.findall(readme.partition("\n## Manual\n")[2]):
        if entries := [f"{title[0].upper()}{title[1:]} <{page}>" for title, page in _LINK.findall(cell)]:
            parts.append(_sidebar(f":caption: {part}", entries))
    return "".join(parts)


def _sidebar(option: str, entries: list[str]) -> str:
    return "\n".join(["", "```{toctree}", ":hidden:", option, "", *entries, "```", ""])


def _add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        source[0] = front_page(README.read_text("utf-8"))
    elif page == "api":
        source[0] += _sidebar(":glob:", ["api/*"])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
