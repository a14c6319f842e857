"""Users' text stays text."""

import unicodedata

# Persian and Indic names are spelt with these.
_JOINERS = "\u200c\u200d"


def plain_text(text: object) -> str:
    """One line with nothing that a terminal would obey: control characters are spelt out, as in `\\x1b`."""
    line = str(text)
    return line if line.isprintable() else "".join(map(_visible, line))


def _visible(character: str) -> str:
    harmless = character.isprintable() or character in _JOINERS or unicodedata.category(character) == "Zs"
    return character if harmless else ascii(character)[1:-1]
