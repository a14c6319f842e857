"""A figure that finds a font for names in any script, and says so plainly if the machine has none."""

import io
import warnings
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from creditpde.remarks import remark_once

_MOST_SHOWN = 10


class AnyScriptFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a figure that pyplot did not make only if the figure can draw itself."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()

    def savefig(self, *arguments: Any, **options: Any) -> None:
        missing = [character for text in self.findobj(Text) for character in _add_fallback_fonts(text)]
        if missing:
            shown = "".join(list(dict.fromkeys(missing))[:_MOST_SHOWN])
            remedy = "installing one, such as Noto Sans, and clearing Matplotlib's font cache mends that"
            remark_once("font", f"no installed font has {shown}, so the plot shows boxes instead; {remedy}")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            super().savefig(*arguments, **options)


def _add_fallback_fonts(text: Text) -> list[str]:
    """Returns the characters that no font has."""
    if text.get_text().isascii():
        return []
    own = _characters(font_manager.findfont(text.get_fontproperties()))
    families = {each: _family_with(each) for each in text.get_text() if ord(each) not in own and each.isprintable()}
    text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *filter(None, families.values())])))
    return [character for character, family in families.items() if family is None]


@cache
def _family_with(character: str) -> str | None:
    """Matplotlib's own Last Resort font has only boxes."""
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name))
    regular = (font for font in fonts if font.style == "normal" and font.weight in (400, "normal"))
    usable = (font for font in regular if "lastresort" not in font.name.casefold().replace(" ", ""))
    return next((font.name for font in usable if ord(character) in _characters(font.fname)), None)


@cache
def _characters(path: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        return frozenset(FT2Font(path).get_charmap())
    return frozenset()
