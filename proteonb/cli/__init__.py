"""The `proteonb` command. Heavy imports wait until a command runs, so that help is instant."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import proteonb as pn
from proteonb._core.startup import skip_iri_grammar
from proteonb.analysis._request import OPTIONS
from proteonb.cli._group import Commands
from proteonb.cli._options import (
    FILE,
    ExpandedPath,
    dask_client,
    data_options,
    read_options,
    request_flags,
    source_of,
    together,
    worker_options,
)
from proteonb.cli._reports import analyze, report

__all__ = ["main"]


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(pn.__version__, prog_name="proteonb")
def main() -> None:
    """Quantitative proteomics: from a protein table to what changed, and whether to believe it."""


main.add_command(analyze)
main.add_command(report)


@main.command()
@data_options
@request_flags({name: OPTIONS[name] for name in ("design", "covariates")})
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
@click.option("--truth", type=FILE, help="A table of known spikes, for criterion E.")
@click.option("--fdr", type=float, default=0.05, show_default=True, help="The nominal false discovery rate.")
@click.option("--copies", type=int, default=6, show_default=True, help="How many planted copies to score.")
@click.option("--exhaustive", is_flag=True, help="Score every workflow in full, and stop none early.")
@click.option("--seed", type=int, default=0, show_default=True, help="The seed of the copies.")
@worker_options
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
    from proteonb.report._publishing import publish, staging

    demo, reading = options.pop("demo"), read_options(options)
    source = source_of(table, demo, samples)
    for path in options.pop("plugins"):
        pn.methods.load_plugin(path)
    ds = pn.read(source, samples, **reading) if source else pn.datasets.simulate(demo).dataset
    with dask_client(scheduler) as client:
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
@click.argument("jobs", type=FILE)
@click.option(
    "-o",
    "--output",
    type=FILE,
    help="The folder to write to. Default: the file's 'output', or 'reports' beside it.",
)
@click.option("--force", is_flag=True, help="Run finished jobs again.")
@worker_options
def batch(jobs: Path, output: Path | None, force: bool, workers: int | None, scheduler: str | None) -> None:
    """Write many reports from a YAML file of JOBS, with an index page.

    Finished jobs are not run again. The exit status is 1 if any job failed.
    """
    skip_iri_grammar()
    with dask_client(scheduler) as client:
        table = pn.report.batch(jobs, output, force=force, workers=workers, executor=client)
    for name, error in table.loc[table["status"] == "failed", "error"].items():
        click.echo(f"Failed: {name}: {error}", err=True)
    counts = ", ".join(f"{count} {status}" for status, count in table["status"].value_counts().items())
    click.echo(f"{counts}. Open {table.attrs['index']}")
    raise SystemExit(int((table["status"] == "failed").any()))


_server_options = together(
    click.option("--ip", default="127.0.0.1", show_default=True, help="The address to listen on."),
    click.option(
        "--port", type=click.IntRange(1, 65535), help="The port. Default: the first free one of Jupyter's."
    ),
    click.option("--no-browser", is_flag=True, help="Only print the address."),
)


@main.command()
@click.argument("folder", type=FILE, default="proteonb-notebooks")
@_server_options
def lab(folder: Path, **options: Any) -> None:
    """Copy the tutorials to FOLDER, and open them in JupyterLab. Files that are there already stay."""
    from proteonb.report._servers import copy_notebooks, serve_lab

    copied, kept = copy_notebooks(folder)
    click.echo(
        f"Copied {len(copied)} notebooks to {folder}; {len(kept)} were there already and stay as they are."
    )
    raise SystemExit(serve_lab(folder, **options))


@main.command()
@click.argument("table", required=False, type=ExpandedPath(exists=True, path_type=Path))
@click.option("--samples", type=ExpandedPath(exists=True, path_type=Path), help="The sample sheet.")
@click.option("--theme", type=click.Choice(["light", "dark"]), default="light", show_default=True)
@_server_options
def app(table: Path | None, samples: Path | None, theme: str, **options: Any) -> None:
    """Serve the Explorer as a web page, through Voilà, empty or with a TABLE."""
    from proteonb.report._servers import serve_app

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
