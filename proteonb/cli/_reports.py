"""The two commands that write a report: `analyze` plans the analysis, and `report` does as it is told."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import proteonb as pn
from proteonb._core.startup import skip_iri_grammar
from proteonb.analysis._request import options_of
from proteonb.cli._options import (
    FILE,
    STEP_OPTIONS,
    StepOption,
    data_options,
    keywords,
    read_options,
    request_flags,
    source_of,
    together,
)

_NO_SECOND_GROUP = "\0"  # No command line can hold this.


class _ReportCommand(click.Command):
    """Lets --contrast take two groups or one text, where click allows only a fixed number of values."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        flags = {flag for option in self.get_params(ctx) for flag in option.opts if flag.startswith("-")}
        args = [
            part for arg in args for part in (arg.split("=", 1) if arg.startswith("--contrast=") else [arg])
        ]
        padded = []
        for place, arg in enumerate(args):
            padded.append(arg)
            if place and args[place - 1] == "--contrast":
                following = args[place + 1] if place + 1 < len(args) else None
                if following is None or following.partition("=")[0] in flags or _is_table(following):
                    padded.append(_NO_SECOND_GROUP)
        return super().parse_args(ctx, padded)


def _is_table(argument: str) -> bool:
    return bool(Path(argument).suffix) and Path(argument).is_file()


def _contrast(given: tuple[tuple[str, str], ...]) -> Any:
    contrasts = [[part for part in pair if part != _NO_SECOND_GROUP] for pair in given]
    if len(contrasts) == 1 and len(contrasts[0]) == 1:
        return contrasts[0][0]
    return contrasts or None


_report_options = together(
    click.option(
        "--contrast",
        nargs=2,
        multiple=True,
        metavar="B A | TEXT",
        help="Test B over A; or a weighted sum such as 'B - (A + C)/2'; or one group's ratios against zero. "
        "Repeatable. Also: pairwise, overall.",
    ),
    click.option(
        "--workflow", metavar="NAME|FILE", help="A name such as LOG-NON-NON-QUA-KNN, or a YAML file."
    ),
    *(click.option(f"--{step}", cls=StepOption, metavar="METHOD") for step in STEP_OPTIONS),
    click.option("--seed", type=int, help="The seed of every random step. Default: 0."),
    click.option(
        "--label",
        "labels",
        multiple=True,
        metavar="NAME",
        help="Name a gene or id in the volcanoes. Repeatable.",
    ),
    click.option(
        "--gene-sets", metavar="FILE|COLUMN", help="Test the sets of a GMT file or an annotation column."
    ),
    click.option("--title", help="The report's heading."),
    click.option("--facility", metavar="NAME", help="Who made the report."),
    click.option("--logo", type=FILE, help="Their logo, as PNG, JPEG, GIF or SVG."),
    click.option("--template", type=FILE, help="Your own notebook, in place of the standard report."),
    click.option("-q", "--quiet", is_flag=True, help="Show neither progress nor findings."),
)


@click.command(cls=_ReportCommand)
@data_options
@request_flags(options_of("analysis"))
@click.option("--keep-all", is_flag=True, help="Keep every group that looks like blanks or pools.")
@click.option("--proteins", type=FILE, help="For sites: the proteome to adjust them for.")
@click.option("--protein-samples", type=FILE, help="The proteome's sample sheet, if it has other samples.")
@click.option(
    "--protein-read-option", multiple=True, metavar="KEY=VALUE", help="As --read-option, for the proteome."
)
@_report_options
def analyze(keep_all: bool, **options: Any) -> None:
    """Find what changed, with a workflow and a model that suit the study.

    It checks the samples and the design, compares each group with the control, and gives two tiers of calls.
    OUTPUT gets report.html, report.ipynb, results.xlsx, differential.csv and dataset.h5ad. Without a sample
    sheet, the groups are proposed from the samples' names and written to proposed_samples.csv.
    """
    if keep_all and options["exclude"]:
        raise click.UsageError("--keep-all excludes nothing. With --exclude, name the groups to --keep.")
    if keep_all:
        options["exclude"] = []
    options["protein_read_options"] = keywords(options.pop("protein_read_option"), "--protein-read-option")
    _render(analyze=True, **options)


@click.command(cls=_ReportCommand)
@data_options
@request_flags(options_of("stated"))
@_report_options
def report(**options: Any) -> None:
    """Write a report of a stated workflow, or of the fixed default.

    By default each group is tested against the sheet's first. OUTPUT gets the same files as from analyze.
    Without a sample sheet, the report shows quality only.
    """
    _render(**options)


def _render(table: tuple[Path, ...], output: Path, workflow: str | None, quiet: bool, **options: Any) -> None:
    from proteonb.workflow import stated_settings

    skip_iri_grammar()
    source = source_of(table, options["demo"], options["samples"])
    for path in options["plugins"]:
        pn.methods.load_plugin(path)
    settings = stated_settings(workflow) if workflow else {}
    settings |= {name: value for name in (*STEP_OPTIONS, "seed") if (value := options.pop(name)) is not None}
    options["read_options"] = read_options(options)
    options["contrast"] = _contrast(options["contrast"])
    finished = pn.report.render(source, output, workflow=settings, progress=not quiet, **options)
    if not quiet:
        click.echo(f"{finished.summary}\n\nOpen {finished.html}")
