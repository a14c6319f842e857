"""Writing files whole or not at all."""

import io
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from creditpde.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside `path` and then rename, so that a failure leaves any earlier file as it was. Text is UTF-8."""
    _check_replaceable(Path(path), "path")
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".creditpde-{os.urandom(6).hex()}.part")
    try:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """In the format that the suffix names."""
    check_figure_path(Path(path), "path")
    picture = io.BytesIO()
    figure.savefig(picture, format=Path(path).suffix[1:].lower())
    write_file(path, picture.getvalue())


def check_output_path(path: Path | None, place: str, keep: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work is done, a file that could not be written or that is one of those to `keep`."""
    if path is None:
        return
    _check_replaceable(path, place)
    if any(other is not None and os.path.realpath(other) == os.path.realpath(path) for other in keep):
        raise InputError(f"{place} = {str(path)!r}: this command already uses that file; choose another name")


def check_figure_path(path: Path | None, place: str = "--plot") -> None:
    check_output_path(path, place)
    if path is not None and path.suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(f"{place} = {str(path)!r}: it should end in {', '.join(FIGURE_SUFFIXES)}")


def _check_replaceable(path: Path, place: str) -> None:
    try:
        fault = _obstacle(path)
    except (OSError, ValueError) as error:
        fault = getattr(error, "strerror", None) or str(error)
    if fault:
        raise InputError(f"{place} = {str(path)!r:.200} cannot be written: {fault}")


def _obstacle(path: Path) -> str | None:
    folder = Path(os.path.realpath(path)).parent
    if path.exists() and not path.is_file():
        return "it should name a file, not a folder or a device"
    if not folder.is_dir():
        return f"the folder {path.parent} does not exist"
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        return "permission denied"
    return None
