"""The `proteonb` command. Heavy imports wait until a command runs, so that help is instant."""

from __future__ import annotations

import glob
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import click

import proteonb as pn
from proteonb._core.startup import skip_iri_grammar

_Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_STEP_OPTIONS = ("transform", "normalize", "rollup", "center", "scale", "batch", "impute", "test")
# Signals that stop a command as Ctrl-C does: a kill, a closed terminal, and Ctrl-Break on Windows.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


def _matches(pattern: str) -> list[str]:
    """Expand wildcards, which Windows' shells leave to the program. An existing name is no pattern."""
    if os.path.lexists(pattern):
        return [pattern]
    return sorted(glob.glob(pattern, recursive=True)) or [pattern]  # noqa: PTH207


class _Path(click.Path):
    """A path in which, on Windows, ~, variables and a wildcard with one match are expanded."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if os.name == "nt":
            value = os.path.expandvars(os.path.expanduser(value))  # noqa: PTH111
            value = found[0] if len(found := _matches(value)) == 1 else value
        return super().convert(value, param, ctx)


_FILE = _Path(path_type=Path)


class _Commands(click.Group):
    """Shows a user's mistake without a traceback, and cleans up on a signal to stop as on Ctrl-C."""

    def main(self, *args: Any, **options: Any) -> Any:
        # Redirected output on Windows cannot encode characters such as λ and →.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        # On Windows click would expand every argument as a path, also the formula "~ group + batch".
        options.setdefault("windows_expand_args", False)
        return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        def show(message: Warning | str, *_: Any, **__: Any) -> None:
            click.echo(f"Warning: {message}", err=True)

        if threading.current_thread() is threading.main_thread():
            for number in _STOP_SIGNALS:
                if signal.getsignal(number) != signal.SIG_IGN:  # As SIGHUP is under nohup.
                    previous = signal.signal(number, signal.default_int_handler)
                    ctx.call_on_close(partial(signal.signal, number, previous))
        with warnings.catch_warnings():
            warnings.simplefilter("default", pn.ProteonbWarning)
            warnings.showwarning = show
            try:
                return super().invoke(ctx)
            except pn.ProteonbError as error:
                raise click.ClickException(str(error)) from error


class _StepOption(click.Option):
    """Lists the registry's methods, which are loaded only if help is asked for."""

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        self.help = ", ".join([*(method.name for method in pn.methods.available(self.name)), "none"])
        return super().get_help_record(ctx)


def _options(*decorators: _Decorator) -> _Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


_data_options = _options(
    click.argument("table", nargs=-1, type=_FILE),
    click.option("--samples", type=_FILE, help="The sample sheet, with 'sample' and 'group' columns."),
    click.option("-o", "--output", type=_FILE, required=True, help="The folder to write to."),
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
    click.option("--level", metavar="NAME", help="Read the table at this level: protein, ion or psm."),
    click.option("--keep-flagged", is_flag=True, help="Keep decoys and contaminants."),
    click.option(
        "--read-option",
        "extra",
        multiple=True,
        metavar="KEY=VALUE",
        help="Any other option of pn.read, such as decimal=,",
    ),
    click.option("--design", metavar="FORMULA", help="The model, such as '~ group + batch + age'."),
    click.option(
        "--covariate",
        "covariates",
        multiple=True,
        metavar="COLUMN",
        help="Adjust for a column of the sheet; repeatable.",
    ),
    click.option(
        "--plugin",
        "plugins",
        multiple=True,
        type=_FILE,
        help="A Python file that registers your own methods.",
    ),
)


_worker_options = _options(
    click.option(
        "--workers", type=click.IntRange(min=1), help="How many local processes. Default: one per core."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://host:8786."),
)


@contextmanager
def _dask_client(address: str | None) -> Iterator[Any]:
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


def _read_options(options: dict[str, Any]) -> dict[str, Any]:
    """Take the options of `pn.read` out of a command's options."""
    import yaml

    from proteonb.report.internal import checked_read_options

    names = {
        "format_": "format",
        "quantity": "quantity",
        "input_scale": "scale",
        "level": "level",
        "keep_flagged": "keep_flagged",
    }
    chosen = {keyword: value for name, keyword in names.items() if (value := options.pop(name))}
    for pair in options.pop("extra"):
        key, equals, value = pair.partition("=")
        if not equals:
            raise click.BadParameter(f"{pair!r} is not KEY=VALUE.", param_hint="--read-option")
        try:
            chosen[key] = yaml.safe_load(value) if value[:1].isalnum() or value[:1] in "[{" else value
        except yaml.YAMLError:
            chosen[key] = value
    return checked_read_options(chosen)


def _source(table: tuple[Path, ...], demo: str | None, samples: Path | None) -> Path | list[Path] | None:
    table = tuple(Path(match) for pattern in table for match in _matches(str(pattern)))
    if bool(table) == bool(demo):
        raise click.UsageError("Give either a TABLE or --demo.")
    if demo and samples:
        raise click.UsageError("The demo has its own groups, so it takes no --samples.")
    return list(table) if len(table) > 1 else next(iter(table), None)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(pn.__version__, prog_name="proteonb")
def main() -> None:
    """Quantitative proteomics: from a protein table to what changed, and whether to believe it."""


@main.command()
@_data_options
@click.option(
    "--contrast",
    nargs=2,
    multiple=True,
    metavar="B A",
    help="Test B over A; repeatable. Default: each group against the first.",
)
@click.option("--workflow", metavar="NAME|FILE", help="A name such as LOG-NON-NON-QUA-KNN, or a YAML file.")
@_options(*(click.option(f"--{step}", cls=_StepOption, metavar="METHOD") for step in _STEP_OPTIONS))
@click.option("--seed", type=int, help="The seed of every random step. Default: 0.")
@click.option(
    "--fdr", type=float, default=0.05, show_default=True, help="The false discovery rate to accept."
)
@click.option("--rank", is_flag=True, help="Rank workflows on these data, and use the winner.")
@click.option("--title", help="The report's heading.")
@click.option("--template", type=_FILE, help="Your own notebook, in place of the standard report.")
@click.option("-q", "--quiet", is_flag=True, help="Show neither progress nor findings.")
def report(table: tuple[Path, ...], output: Path, workflow: str | None, quiet: bool, **options: Any) -> None:
    """Write a report of what changed.

    OUTPUT gets report.html, report.ipynb, differential.csv and dataset.h5ad. Without a sample sheet, the
    report shows quality only.
    """
    from proteonb.workflow import stated_settings

    skip_iri_grammar()
    source = _source(table, options["demo"], options["samples"])
    for path in options["plugins"]:
        pn.methods.load_plugin(path)
    settings = stated_settings(workflow) if workflow else {}
    settings |= {name: value for name in (*_STEP_OPTIONS, "seed") if (value := options.pop(name)) is not None}
    options["read_options"] = _read_options(options)
    options["contrast"] = options["contrast"] or None
    finished = pn.report.render(source, output, workflow=settings, progress=not quiet, **options)
    if not quiet:
        click.echo(f"{finished.summary}\n\nOpen {finished.html}")


@main.command()
@_data_options
@click.option(
    "--contrast",
    nargs=2,
    metavar="B A",
    help="Rank on B over A. Default: the second group against the first.",
)
@click.option(
    "--space",
    default="default",
    show_default=True,
    metavar="NAME|FILE",
    help="default, anpela, or a YAML grid or list of workflows.",
)
@click.option(
    "--assumptions",
    default="ABC",
    show_default=True,
    metavar="LETTERS",
    help="Those of ANPELA's assumptions that hold.",
)
@click.option(
    "--by",
    type=click.Choice(["planted", "anpela", "truth"]),
    default="planted",
    show_default=True,
    help="What decides.",
)
@click.option("--truth", type=_FILE, help="A table of known spikes, for criterion E.")
@click.option("--fdr", type=float, default=0.05, show_default=True, help="The nominal false discovery rate.")
@click.option("--copies", type=int, default=6, show_default=True, help="How many planted copies to score.")
@click.option("--seed", type=int, default=0, show_default=True, help="The seed of the copies.")
@_worker_options
def rank(
    table: tuple[Path, ...],
    output: Path,
    samples: Path | None,
    space: str,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Rank workflows on your data.

    OUTPUT gets ranking.csv, and the winner as workflow.yaml for `proteonb report --workflow`. An interrupted
    run resumes when it is started again.
    """
    from proteonb.report.internal import publish, staging

    demo, read_options = options.pop("demo"), _read_options(options)
    source = _source(table, demo, samples)
    for path in options.pop("plugins"):
        pn.methods.load_plugin(path)
    ds = pn.read(source, samples, **read_options) if source else pn.datasets.simulate(demo).dataset
    with _dask_client(scheduler) as client:
        ranking = pn.assess.rank(
            ds, space=space, executor=client, checkpoint=output / "checkpoint", **options
        )
    with staging(output) as stage:
        pn.write(ranking.table, stage / "ranking.csv")
        ranking.best.to_yaml(stage / "workflow.yaml")
        publish(stage, output)
    failed = int((ranking.table["error"] != "").sum())
    click.echo(f"{ranking}\n{ranking.planting}".strip() + (" (Simulated data.)" if ranking.simulated else ""))
    click.echo(f"{failed} failed; see the column 'error'.\n" if failed else "", nl=False)
    click.echo(f"Wrote {output / 'ranking.csv'} and {output / 'workflow.yaml'}")


@main.command()
@click.argument("jobs", type=_FILE)
@click.option(
    "-o",
    "--output",
    type=_FILE,
    help="The folder to write to. Default: the file's 'output', or 'reports' beside it.",
)
@click.option("--force", is_flag=True, help="Run finished jobs again.")
@_worker_options
def batch(jobs: Path, output: Path | None, force: bool, workers: int | None, scheduler: str | None) -> None:
    """Write many reports from a YAML file of JOBS, with an index page.

    Finished jobs are not run again. The exit status is 1 if any job failed.
    """
    skip_iri_grammar()
    with _dask_client(scheduler) as client:
        table = pn.report.batch(jobs, output, force=force, workers=workers, executor=client)
    for name, error in table.loc[table["status"] == "failed", "error"].items():
        click.echo(f"Failed: {name}: {error}", err=True)
    counts = ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    click.echo(f"{counts}. Open {table.attrs['index']}")
    raise SystemExit(int((table["status"] == "failed").any()))


_server_options = _options(
    click.option("--ip", default="127.0.0.1", show_default=True, help="The address to listen on."),
    click.option(
        "--port", type=click.IntRange(1, 65535), help="The port. Default: the first free one of Jupyter's."
    ),
    click.option("--no-browser", is_flag=True, help="Only print the address."),
)


@main.command()
@click.argument("folder", type=_FILE, default="proteonb-notebooks")
@_server_options
def lab(folder: Path, **options: Any) -> None:
    """Copy the tutorials to FOLDER, and open them in JupyterLab. Files that are there already stay."""
    from proteonb.report.internal import copy_notebooks, serve_lab

    copied, kept = copy_notebooks(folder)
    click.echo(
        f"Copied {len(copied)} notebooks to {folder}; {len(kept)} were there already and stay as they are."
    )
    raise SystemExit(serve_lab(folder, **options))


@main.command()
@click.argument("table", required=False, type=_Path(exists=True, path_type=Path))
@click.option("--samples", type=_Path(exists=True, path_type=Path), help="The sample sheet.")
@click.option("--theme", type=click.Choice(["light", "dark"]), default="light", show_default=True)
@_server_options
def app(table: Path | None, samples: Path | None, theme: str, **options: Any) -> None:
    """Serve the Explorer as a web page, through Voilà, empty or with a TABLE."""
    from proteonb.report.internal import serve_app

    raise SystemExit(serve_app(table, samples, theme, **options))


@main.command()
@click.argument("step", required=False)
def methods(step: str | None) -> None:
    """List the methods, of one STEP or of all."""
    for method in pn.methods.available(step):
        defaults = ", ".join(f"{name}={spec.default!r}" for name, spec in method.parameters.items())
        click.echo(
            f"{method.step:<10} {method.name:<16} {method.code or '':<4} {method.description}"
            + (f" ({defaults})" if defaults else "")
        )
