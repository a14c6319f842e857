"""A folder of finished pairs, from which an interrupted book resumes."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from creditpde.book.pairs import PairResult
from creditpde.book.results import Total
from creditpde.errors import InputError
from creditpde.io.output import write_file
from creditpde.results import Valuation

FORMAT_VERSION = 1
_SUFFIX = ".pair.json"


class ResultStore:
    """One file for each pair, named by the fingerprint of its inputs. A damaged file counts as missing.

    A failure to write does not stop the book: `fault` then says why the work is not being kept.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self.fault: str | None = None

    def load(self, fingerprint: str) -> PairResult | None:
        try:
            kept = json.loads((self.folder / f"{fingerprint}{_SUFFIX}").read_bytes())
            if kept != _document(fingerprint, result := kept["result"]):
                return None
            trades = [_valuation(trade, result["assumptions"]) for trade in result["trades"]]
            remarks = tuple(result["assumptions"]), tuple(result["notices"])
            return PairResult(trades, Total(**result["total"]), *remarks, result["tolerance_met"])
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None

    def save(self, fingerprint: str, result: PairResult) -> None:
        trades: list[dict[str, Any]] = [vars(trade) | {"assumptions": []} for trade in result.trades]
        document = _document(fingerprint, vars(result) | {"trades": trades, "total": vars(result.total)})
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_file(self.folder / f"{fingerprint}{_SUFFIX}", json.dumps(document))
        except (OSError, InputError) as error:
            self.fault = f"finished pairs could not be kept in {self.folder}: {getattr(error, 'strerror', error)}"

    def clear(self) -> None:
        """Remove the store's own files, and the folder if that leaves it empty."""
        with suppress(OSError):
            for path in [*self.folder.glob(f"*{_SUFFIX}"), *self.folder.glob(".creditpde-*.part")]:
                path.unlink()
            self.folder.rmdir()


def _document(fingerprint: str, result: object) -> dict[str, object]:
    checksum = hashlib.sha256(json.dumps(result).encode()).hexdigest()
    return {"format_version": FORMAT_VERSION, "fingerprint": fingerprint, "checksum": checksum, "result": result}


def _valuation(kept: dict[str, Any], assumptions: list[str]) -> Valuation:
    remarks: dict[str, Any] = {"assumptions": tuple(assumptions), "notices": tuple(kept["notices"])}
    return Valuation(**kept | remarks)
