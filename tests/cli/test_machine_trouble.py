"""Trouble with the machine does not end a valid job, and is mentioned once."""

import os

import pytest

from creditpde.blas import THREAD_VARIABLES

LOOPS = "from creditpde.compiling import kernel\n@kernel\ndef one(): return 1\n@kernel\ndef two(): return 2\n"
RUN = "import loops; print(loops.one() + loops.two())"
# Permissions do not stop a superuser, so the failures are made where Numba writes.
FULL_DISK = "import os\ndef full(*_): raise OSError(28, 'No space left on device')\nos.replace = full\n"
NO_FOLDER = "import tempfile\ndef refuse(**_): raise OSError(30, 'Read-only')\ntempfile.TemporaryFile = refuse\n"


@pytest.fixture
def run(process, folder):
    (folder / "loops.py").write_text(LOOPS)
    return lambda setup="": process("-c", setup + RUN, env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")})


@pytest.mark.parametrize(
    ("setup", "words"), [(FULL_DISK, "No space left"), (NO_FOLDER, "no folder")], ids=["full", "none"]
)
def test_a_cache_that_cannot_be_written(run, setup, words):
    done = run(setup)
    assert (done.status, done.out, done.err.count("\n"), words in done.err) == (0, "3\n", 1, True)


def test_a_damaged_cache_is_mended(run, folder):
    run()
    next((folder / "cache").rglob("*one*.nbi")).write_bytes(b"")
    next((folder / "cache").rglob("*two*.nbc")).write_bytes(b"cut short")
    damaged, mended = run(), run()
    assert (damaged.out, damaged.err.count("\n"), "could not be read" in damaged.err) == ("3\n", 1, True)
    assert (mended.out, mended.err) == ("3\n", "")


def test_a_name_that_no_font_has_gets_one_plain_line(process, folder):
    # Linear A has no font on a usual machine, and the script capital is in Matplotlib's STIX fonts only.
    (folder / "quotes.csv").write_text("name,5Y\n\U00010600\U00010601,80\n\U0001d49c,90\n", encoding="utf-8")
    done = process("-m", "creditpde", "curve", "quotes.csv", "--rate", "0", "--plot", "curves.png")
    assert (done.status, "Warning" in done.err, "\U0001d49c" in done.err) == (0, False, False)
    assert done.err.count("\n") == done.err.count("no installed font has \U00010600\U00010601,") <= 1


WATCH_BLAS = """
import scipy.linalg, threadpoolctl, creditpde as cp
from creditpde import api
threads = lambda: {each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"}
threadpoolctl.threadpool_limits(2)
finish = api.finished
api.finished = lambda *arguments: print(*threads()) or finish(*arguments)
cp.price(cp.load_job("flat.toml"))
print(*threads())
"""


@pytest.mark.parametrize(("chosen", "during"), [({}, "1"), ({"OPENBLAS_NUM_THREADS": "2"}, "2")])
def test_blas_has_one_thread_during_a_calculation_unless_the_user_chose(process, chosen, during):
    unset = {name: value for name, value in os.environ.items() if name not in THREAD_VARIABLES}
    assert process("-c", WATCH_BLAS, env=unset | chosen).out.split() == [during, "2"]
