"""What a release promises to keep: names, arguments, job keys, result keys, commands and flags."""

import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

from creditpde.cli.app import app

PINNED = Path(__file__).with_name("public_surface.txt")
MODULES = ("creditpde", "creditpde.grids", "creditpde.pde", "creditpde.transforms")


def arguments(thing):
    if not inspect.isclass(thing):
        return list(inspect.signature(thing).parameters) if callable(thing) else []
    if issubclass(thing, BaseModel):
        return list(thing.model_fields)
    if dataclasses.is_dataclass(thing):
        return [field.name for field in dataclasses.fields(thing)]
    own = "__init__" in vars(thing) and inspect.isfunction(thing.__init__) and not inspect.isabstract(thing)
    return list(inspect.signature(thing).parameters) if own and not getattr(thing, "_is_protocol", False) else []


def surface():
    for name in MODULES:
        module = import_module(name)
        for member in sorted(module.__all__):
            yield " ".join([f"{name}.{member}", *arguments(getattr(module, member))])
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        yield " ".join([f"creditpde {name}", *(option for each in command.params for option in each.opts)])


def test_the_public_surface_is_the_pinned_one():
    assert list(surface()) == PINNED.read_text("utf-8").splitlines()
