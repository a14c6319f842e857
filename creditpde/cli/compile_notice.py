"""Tell the user why the first run is slow."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

from creditpde.cli.terminal import tell

_NOTICE = "compiling the solver for this machine; later runs use the cache"


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Numba reports a compilation only when its disk cache has no answer.

    Importing Numba just to listen would slow the routes that need none, so the listener waits for the import.
    """
    with ExitStack() as stack:

        def listen() -> None:
            from numba.core.event import install_listener

            stack.enter_context(install_listener("numba:compile", _listener()))

        def find_spec(name: str, *_: object) -> None:
            """Finds nothing. Numba's dispatcher is imported before any kernel exists, and needs the events anyway."""
            if name == "numba.core.dispatcher":
                listen()

        if "numba.core.dispatcher" in sys.modules:
            listen()
        else:
            watcher = SimpleNamespace(find_spec=find_spec)
            sys.meta_path.insert(0, watcher)
            stack.callback(sys.meta_path.remove, watcher)
        yield


def _listener() -> object:
    from numba.core.event import Listener

    class FirstCompilation(Listener):  # type: ignore[misc]
        told = False

        def on_start(self, event: object) -> None:
            if not self.told:
                self.told = True
                tell(_NOTICE)

        def on_end(self, event: object) -> None:
            pass

    return FirstCompilation()
