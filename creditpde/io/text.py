"""The one place where a user's file is opened and decoded."""

import codecs
import os
import re
import stat
from pathlib import Path

from creditpde.errors import InputError
from creditpde.io.files_in_use import declare_input

LARGEST_FILE_BYTES = 64 * 2**20
# UTF-32 goes first, since its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_LEGACY = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5", "mac_roman"]


def read_bytes(path: str | os.PathLike[str], limit: int = LARGEST_FILE_BYTES) -> bytes:
    try:
        status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder; it should be a file")
        declare_input(Path(path))
        if status.st_size <= limit:
            with Path(path).open("rb") as file:
                if len(data := file.read(limit + 1)) <= limit:
                    return data
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}") from None
    raise InputError(f"{path} is too large: the limit is {limit / 2**20:g} MB")


def read_text(path: str | os.PathLike[str], limit: int = LARGEST_FILE_BYTES) -> str:
    """The file's text, with no byte-order mark and with plain line ends."""
    return decode(read_bytes(path, limit), str(path))[0]


def decode(data: bytes, place: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page if it had to be guessed."""
    guessed = None
    if encoding is None:
        encoding = _unicode_encoding(data)
    if encoding is None and (mended := _mended_utf8(data)) is not None:
        data, encoding, guessed = mended, "utf-8", "UTF-8 with some cp1252"
    if encoding is None:
        encoding = guessed = _code_page(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"encoding = {encoding!r} is not known; it should be a name such as utf-8 or cp1252") from None
    except UnicodeError:
        raise InputError(f"{place} is not {encoding} text; save it as UTF-8") from None
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text and re.search(r"[\0-\x08]", text.replace("\0", "", 1 + len(text) // 1000)):
        raise InputError(f"{place} is not a text file")
    text = text.replace("\0", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guessed


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _mended_utf8(data: bytes) -> bytes | None:
    """UTF-8 into which a few Western European bytes were pasted, or None if it is more likely something else."""
    text = data.decode(errors="surrogateescape")
    if len(_STRAY_BYTE.findall(text)) > len(re.findall("[\xa0-\u017f\u2010-\u20ac]", text)):
        return None
    return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text).encode()


def _code_page(data: bytes) -> str:
    """Western European, unless non-ASCII bytes come in the runs that other scripts make.

    A detector cannot tell the Latin code pages apart from a few accented names, so it is not asked to.
    """
    unusual = b"\n".join(line for line in data[:200_000].splitlines() if not line.isascii())
    in_runs = bytes(byte >> 7 for byte in unusual).count(b"\1\1\1")
    if not in_runs and not any(byte in data for byte in b"\x81\x8d\x8f\x90\x9d"):
        return "cp1252"
    from charset_normalizer import from_bytes

    for match in from_bytes(unusual, cp_isolation=_LEGACY):
        return match.encoding
    return "latin-1"
