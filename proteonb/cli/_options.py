"""Options that several commands share, and how they become keywords."""

from __future__ import annotations

import glob
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

import proteonb as pn
from proteonb.analysis._request import DEFAULTS, Option

_Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
# The keyword of `pn.read` for each option.
_READING = {
    **{name: name for name in ("quantity", "level", "keep_flagged", "q_value", "localization")},
    **{name: name for name in ("run_q_value", "part", "decimal", "delimiter", "encoding")},
    "format_": "format",
    "input_scale": "scale",
    "keep_protein": "keep",
    "contaminant": "contaminants",
}
STEP_OPTIONS = ("transform", "normalize", "rollup", "center", "scale", "batch", "impute", "test")


def _matches(pattern: str) -> list[str]:
    """Expand wildcards, which Windows' shells leave to the program. An existing name is no pattern."""
    if os.path.lexists(pattern):
        return [pattern]
    return sorted(glob.glob(pattern, recursive=True)) or [pattern]  # noqa: PTH207


class ExpandedPath(click.Path):
    """A path in which, on Windows, ~, variables and a wildcard with one match are expanded."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if os.name == "nt":
            value = os.path.expandvars(os.path.expanduser(value))  # noqa: PTH111
            value = found[0] if len(found := _matches(value)) == 1 else value
        return super().convert(value, param, ctx)


FILE = ExpandedPath(path_type=Path)


class StepOption(click.Option):
    """Lists the registry's methods, which are loaded only if help is asked for."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        self.help = ", ".join([*(method.name for method in pn.methods.available(self.name)), "none"])
        return super().get_help_record(ctx)


def together(*decorators: _Decorator) -> _Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


data_options = together(
    click.argument("table", nargs=-1, type=FILE),
    click.option("--samples", type=FILE, help="The sample sheet, with 'sample' and 'group' columns."),
    click.option("-o", "--output", type=FILE, required=True, help="The folder to write to."),
    click.option(
        "--demo",
        is_flag=False,
        flag_value="dia",
        metavar="[KIND]",
        help="Use simulated data: dia, intensity or counts.",
    ),
    click.option("--format", "format_", metavar="NAME", help="The table's format, if it is not recognised."),
    click.option("--quantity", metavar="NAME", help="Which of the file's quantities to read, such as iBAQ."),
    click.option(
        "--input-scale", metavar="NAME", help="The table's scale: linear, counts, log2, log10 or ln."
    ),
    click.option("--level", metavar="NAME", help="Read the table at this level: protein, site, ion or psm."),
    click.option("--keep-flagged", is_flag=True, help="Keep decoys and contaminants."),
    click.option("--keep-protein", multiple=True, metavar="NAME", help="Keep this contaminant; repeatable."),
    click.option(
        "--contaminant", multiple=True, metavar="TAG", help="A further tag of contaminants; repeatable."
    ),
    click.option("--q-value", type=float, help="The highest q-value accepted; 1 keeps all. Default: 0.01."),
    click.option(
        "--run-q-value",
        type=float,
        help="The same for DIA-NN's run-specific PG.Q.Value. Default: 0.05 in an analysis, else --q-value.",
    ),
    click.option(
        "--localization",
        type=float,
        help="The lowest localization probability of a site; 0 keeps all. Default: 0.75.",
    ),
    click.option("--part", metavar="NAME", help="The worksheet of a workbook, or the file in a zip archive."),
    click.option("--decimal", metavar="MARK", help="The decimal mark, if it is not recognised."),
    click.option("--delimiter", metavar="MARK", help="The column separator, if it is not recognised."),
    click.option("--encoding", metavar="NAME", help="The code page of a file that is not UTF-8."),
    click.option(
        "--read-option",
        "extra",
        multiple=True,
        metavar="KEY=VALUE",
        help="Any option of pn.read, such as 'columns={protein: ID, values: [a, b]}'.",
    ),
    click.option(
        "--plugin",
        "plugins",
        multiple=True,
        type=FILE,
        help="A Python file that registers your own methods.",
    ),
)


def request_flags(options: Mapping[str, Option]) -> _Decorator:
    """Make the flags of some options of the analysis. Those without a kind are spelt by their command."""
    return together(*(_flag(name, option) for name, option in options.items() if option.kind))


def _flag(name: str, option: Option) -> _Decorator:
    names = f"--{option.flag or name.replace('_', '-')}", name
    if option.kind is bool:
        return click.option(*names, is_flag=True, help=option.help)
    if option.kind in (list, dict):
        gather = _as_mapping if option.kind is dict else lambda context, flag, values: list(values) or None
        words = f"{option.help} Repeatable."
        return click.option(*names, multiple=True, callback=gather, metavar=option.metavar, help=words)
    kind = click.Choice(option.choices) if option.choices else option.kind
    default = DEFAULTS[name]
    return click.option(
        *names,
        type=kind,
        default=default,
        show_default=bool(default),
        metavar=option.metavar,
        help=option.help,
    )


def _as_mapping(
    context: click.Context, flag: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str] | None:
    if faulty := [pair for pair in pairs if "=" not in pair]:
        raise click.BadParameter(f"{faulty[0]!r} is not {flag.metavar}.")
    return {name: word for name, _, word in (pair.rpartition("=") for pair in pairs)} or None


worker_options = together(
    click.option(
        "--workers", type=click.IntRange(min=1), help="How many local processes. Default: one per core."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://host:8786."),
)


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    from proteonb._core.messages import import_extra

    distributed = import_extra("distributed", "cluster", "Running on a Dask cluster")
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise pn.ProteonbError(
            f"Could not reach a Dask scheduler at {address}: {error}. Check the address."
        ) from error
    with client:
        yield client


def read_options(options: dict[str, Any]) -> dict[str, Any]:
    """Take the options of `pn.read` out of a command's options."""
    from proteonb.report._options import checked_read_options

    given = {keyword: options.pop(name) for name, keyword in _READING.items()}
    chosen = {keyword: value for keyword, value in given.items() if value or isinstance(value, float)}
    return checked_read_options(chosen | keywords(options.pop("extra"), "--read-option"))


def keywords(pairs: tuple[str, ...], flag: str) -> dict[str, Any]:
    """Read a flag's KEY=VALUE pairs, with each value as in YAML."""
    from proteonb._core.files import parse_yaml

    chosen = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals:
            raise click.BadParameter(f"{pair!r} is not KEY=VALUE.", param_hint=flag)
        try:
            chosen[key] = parse_yaml(value, flag) if value[:1].isalnum() or value[:1] in "[{" else value
        except pn.errors.ReadError:
            chosen[key] = value
    return chosen


def source_of(table: tuple[Path, ...], demo: str | None, samples: Path | None) -> Path | list[Path] | None:
    table = tuple(Path(match) for pattern in table for match in _matches(str(pattern)))
    if bool(table) == bool(demo):
        raise click.UsageError("Give either a TABLE or --demo.")
    if demo and samples:
        raise click.UsageError("The demo has its own groups, so it takes no --samples.")
    return list(table) if len(table) > 1 else next(iter(table), None)
