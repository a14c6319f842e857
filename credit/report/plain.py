"""Users' text stays text."""

import unicodedata


def plain_text(text: object) -> str:
    """One line with nothing that a terminal would obey: control characters are spelt out, as in `\\x1b`."""
    line = str(text)
    return line if line.isprintable() else "".join(map(_visible, line))


def _visible(character: str) -> str:
    return character if character.isprintable() or unicodedata.category(character) == "Zs" else ascii(character)[1:-1]
