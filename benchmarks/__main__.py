"""Run every benchmark, or those named on the command line, and print each figure beside its target."""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Figure


def describe(figure: Figure) -> str:
    bounds = [f"{word} {bound:g}" for word, bound in ((">=", figure.at_least), ("<=", figure.at_most)) if bound]
    verdict = f"[{' and '.join(bounds)}: {'met' if figure.met else 'MISSED'}]" if bounds else ""
    return f"  {figure.name}: {figure.value:.3g} {verdict}" + (f"\n      {figure.detail}" if figure.detail else "")


def main() -> None:
    topics = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.name[0] != "_"]
    for topic in sys.argv[1:] or topics:
        run = getattr(import_module(f"benchmarks.{topic}"), "run", None)
        if run is not None:
            print(topic, *map(describe, run()), sep="\n", flush=True)


if __name__ == "__main__":
    main()
