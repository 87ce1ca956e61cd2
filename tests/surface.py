"""The public names and the command line's flags.

`python -m tests.surface` adds what is new to the record of promised names.
"""

import dataclasses
import functools
import inspect
import json
from types import ModuleType

import proteonb as pn
from proteonb.cli import main
from tests.support import ROOT

RECORD = ROOT / "tests" / "archive" / "public_surface.json"


def _is_ours(thing):
    return getattr(thing, "__module__", "").startswith("proteonb")


def is_property(thing):
    return isinstance(thing, property | functools.cached_property)


def modules(module=pn, path="pn"):
    yield path, module
    for name in sorted(module.__all__):
        if isinstance(inner := getattr(module, name), ModuleType):
            yield from modules(inner, f"{path}.{name}")


def names(path, module):
    """A module's public things, each class followed by its own methods and properties."""
    for name in sorted(module.__all__, key=str.casefold):
        thing = getattr(module, name)
        if isinstance(thing, ModuleType):
            continue
        yield f"{path}.{name}", thing
        if inspect.isclass(thing):
            members = {key for base in thing.__mro__ if _is_ours(base) for key in vars(base)}
            for member in sorted(key for key in members if not key.startswith("_")):
                found = getattr(thing, member)
                if inspect.isfunction(found) or inspect.ismethod(found) or is_property(found):
                    yield f"{path}.{name}.{member}", found


def everything():
    return {name: thing for path, module in modules() for name, thing in names(path, module)}


def arguments(thing):
    """Each public argument as it would be written, with "*" before the keyword-only ones."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return []
    spelt = []
    for argument in inspect.signature(
        thing.__init__ if inspect.isclass(thing) else thing
    ).parameters.values():
        if argument.name == "self" or argument.name.startswith("_"):
            continue
        if argument.kind is argument.KEYWORD_ONLY and "*" not in spelt:
            spelt.append("*")
        spelt.append(str(argument.replace(annotation=argument.empty)))
    return spelt[:-1] if spelt[-1:] == ["*"] else spelt


def current():
    """Everything that programs may rely on, each with its arguments or flags."""
    surface = {name: arguments(thing) for name, thing in everything().items()}
    for name, thing in everything().items():
        if dataclasses.is_dataclass(thing):
            surface |= {
                f"{name}.{field.name}": [] for field in dataclasses.fields(thing) if field.name[0] != "_"
            }
    for method in pn.methods.available():
        parameters = [f"{name}={spec.default!r}" for name, spec in method.parameters.items()]
        surface[f"method {method.step} {method.name}"] = ["*", *parameters]
    for name, command in main.commands.items():
        flags = [flag for option in command.params for flag in option.opts if flag.startswith("-")]
        surface[f"proteonb {name}"] = ["*", *flags]
    return surface


def breaks(promised, now):
    """Say what a program written against `promised` could trip over."""

    def split(spelt):
        at = next((at for at, each in enumerate(spelt) if each == "*" or each.startswith("**")), len(spelt))
        return spelt[:at], set(spelt[at:]) - {"*"}

    for name, spelt in promised.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        (positional, keywords), (new_positional, new_keywords) = split(spelt), split(now[name])
        if new_positional[: len(positional)] != positional or not keywords <= new_keywords | set(
            new_positional
        ):
            yield f"{name} had {spelt}, and has {now[name]}"
        elif required := [each for each in set(now[name]) - set(spelt) if each.isidentifier()]:
            yield f"{name} now requires {required}"


if __name__ == "__main__":
    if broken := list(breaks(json.loads(RECORD.read_text()) if RECORD.exists() else {}, current())):
        raise SystemExit("\n".join(["These would break users' programs:", *broken]))
    entries = (f"{json.dumps(name)}: {json.dumps(spelt)}" for name, spelt in sorted(current().items()))
    RECORD.write_text("{\n" + ",\n".join(entries) + "\n}\n")
