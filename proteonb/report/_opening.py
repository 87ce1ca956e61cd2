"""A report's first screen: the comparisons, their counts, the design and the warnings."""

from __future__ import annotations

from html import escape

import pandas as pd

from proteonb._core import display, layers
from proteonb._core.messages import counted, listing
from proteonb.analysis._result import provenance
from proteonb.design._check import Check
from proteonb.pl._names import capitalized
from proteonb.pl._parts import group_colours
from proteonb.report._findings import SIMULATED, UNTESTED, all_clear, findings_of, heading, outcome, strongest
from proteonb.report._source import Letterhead
from proteonb.report._subject import ContrastRows, Subject
from proteonb.report._text import NOTHING, Text, box, element, facts, folded, grid

# The section whose charts show what a check found, by the id that the page gives its heading.
_EVIDENCE = {
    **dict.fromkeys(("outlier", "swap", "duplicates", "undeclared replicates", "groups"), "samples"),
    **dict.fromkeys(
        ("unexplained variation", "confounding", "drift", "model", "variance", "depth"), "samples"
    ),
    **dict.fromkeys(("normalization", "p-values"), "comparisons"),
    "imputation": "missing-values",
    **dict.fromkeys(("role", "experiment"), "plan"),
}
_STEPS = {
    "rollup": "roll-up",
    "normalize": "normalization",
    "batch": "batch correction",
    "impute": "imputation",
}
_SHORT_LIST = 4


def opening(subject: Subject, letterhead: Letterhead) -> Text:
    """Lay out the first screen. Its plain text is what the command line prints."""
    ds = subject.ds
    shown = letterhead.masthead(heading(ds, None))
    if ds.info.get("simulated"):
        shown += element("p", SIMULATED, "notice")
    shown += element("h2", "Findings") + _answer(subject)
    shown += box(
        "panels", box("panel", *_warnings(subject)), box("panel", element("h3", "Design"), _design(subject))
    )
    if subject.is_planned:
        lines = [heading(ds, letterhead.title), *([SIMULATED] if ds.info.get("simulated") else [])]
        lines += [subject.result.verdict, *(f"Warning: {check.message}" for check in subject.result.warnings)]
        return Text("\n".join(lines), shown.html, subject.result.verdict)
    spoken = findings_of(subject, letterhead.title)
    return Text(spoken.plain, shown.html, spoken._gist)


def counts_table(subject: Subject) -> pd.DataFrame:
    """Count each comparison's calls in both tiers."""
    rule = subject.rule.in_words(subject.result.table)
    rows = [_counts(each, rule) for each in subject.comparisons]
    return pd.DataFrame(rows, dtype=object).dropna(axis=1, how="all")


def _counts(comparison: ContrastRows, rule: str) -> dict[str, object]:
    n_hits, has_direction = len(comparison.hits), not (comparison.effect.is_joint or comparison.bait)
    return {
        "Comparison": comparison.label,
        "Question": comparison.sentence or None,
        "Direction": comparison.effect.direction or None,
        "Tested": comparison.n_tested,
        f"Enriched {rule}": n_hits if comparison.bait else None,
        f"Changed {rule}": None if comparison.bait else n_hits,
        "Higher": n_hits - comparison.n_lower if has_direction else None,
        "Lower": comparison.n_lower if has_direction else None,
        "Strict tier": comparison.n_strict,
        "Strongest": strongest(comparison) or None,
    }


def _answer(subject: Subject) -> Text:
    comparisons = subject.comparisons
    if not comparisons:
        return element("p", UNTESTED, "findings")
    if not any(each.n_tested for each in comparisons):
        labels = ", ".join(each.label for each in comparisons)
        return element(
            "p", f"{labels}: fold changes only, because there are too few replicates to test.", "findings"
        )
    table = counts_table(subject).drop(columns="Direction", errors="ignore")
    if "Question" in table:  # The label says enough of a study's only question.
        table = table.drop(columns="Comparison" if len(comparisons) > len(subject.of_table) else "Question")
    numeric = [name for name in table if name not in ("Comparison", "Question", "Strongest")]
    cells = ([_spelt(cell) for cell in row] for row in table.itertuples(index=False))
    lead = outcome(subject, comparisons[0], brief=True) if len(comparisons) == 1 else ""
    meaning = f"About {subject.rule.fdr * 100:g} in 100 changes are expected to be false, if the model fits."
    if "Question" in table:
        meaning += " That holds within each question."
        meaning += " Higher means the level that a question names first." if "Higher" in table else ""
    if "Strict tier" in table:
        meaning += (
            " The strict tier also allows for errors that replicates do not show: follow up those first."
        )
    answer = box("answer", grid(list(table), cells, numeric, stacks=True))
    return element("p", lead, "findings") + answer + element("p", meaning, "caption")


def _spelt(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:,}" if isinstance(cell, int) else "–"


def _warnings(subject: Subject) -> list[Text]:
    parts = [element("h3", "No warnings"), element("p", all_clear(subject), "clear")]
    if subject.result.warnings:
        title = f"{counted(len(subject.result.warnings), 'warning')} to read first"
        parts = [element("h3", title), *map(_warning, subject.result.warnings)]
    if noted := dict.fromkeys(check.name for check in subject.result.checks if check.status == "note"):
        words = f"have notes on: {', '.join(noted)}."
        parts.append(Text(words, f'<p class="caption">The <a href="#checks">checks</a> {escape(words)}</p>'))
    return parts


def _warning(check: Check) -> Text:
    html = f"<b>{escape(capitalized(check.name))}.</b> {escape(check.message)}"
    if section := _EVIDENCE.get(check.name):
        html += f' <a class="evidence" href="#{section}">See the charts</a>'
    return Text(check.message, f'<p class="notice">{html}</p>{samples_of(check).html}')


def samples_of(check: Check) -> Text:
    """Tabulate the samples of a check whose message names only the first."""
    return (
        folded(
            f"{capitalized(check.name)}: all {len(check.details)}",
            grid(("Samples", "Finding"), check.details),
        )
        if check.details
        else NOTHING
    )


def _design(subject: Subject) -> Text:
    ds, result = subject.ds, subject.result
    quantity, source = ds.info.get("quantity"), ds.info.get("source")
    steps = {step.step: step.method for step in ds.history}
    methods = [f"{noun}: {steps[name]}" for name, noun in _STEPS.items() if steps.get(name)]
    if subject.tests and subject.tests[0]["method"]:
        methods.append(f"test: {subject.tests[0]['method']}")
    if not any(each.name == "workflow" for each in result.plan):  # The plan words only its own methods.
        chosen = ("experiment", "sites", "normalization", "test")
        methods = [f"{each.name}: {each.choice}" for each in result.plan if each.name in chosen] or methods
    return facts(
        [
            ("Data", f"{display.headline(ds)}, after filtering"),
            ("Source", ", ".join(str(part) for part in (source, quantity) if part)),
            ("Groups", _groups(subject)),
            ("Left out", _left_out(subject)),
            ("Model", _model(subject)),
            ("Methods", capitalized("; ".join(methods))),
        ]
    )


def _left_out(subject: Subject) -> str:
    """Name what an analysis left out: whole groups as such, and then single samples."""
    names = provenance(subject.result).request.exclude
    if not names:
        return ""
    groups = layers.sample_table(subject.raw)["group"][list(names)]
    is_whole = ~groups.isin(subject.ds.groups)
    parts = [f"{group} ({size})" for group, size in groups[is_whole].value_counts(sort=False).items() if size]
    singles = list(groups.index[~is_whole])
    return ", ".join([*parts, *([listing(singles, _SHORT_LIST)] if singles else [])])


def _groups(subject: Subject) -> Text:
    ds = subject.ds
    if not ds.groups:
        return element("span", "None")
    sizes = layers.sample_table(ds)["group"].value_counts()
    control = (
        subject.result.control if provenance(subject.result).knows_control and len(ds.groups) > 1 else None
    )
    text = NOTHING
    for group, colour in group_colours(ds).items():
        words = f"{group} ({sizes[group]}{', the control' if group == control else ''})"
        text += Text(words, f'<span class="group"><i style="background:{colour}"></i>{escape(words)}</span> ')
    return text


def _model(subject: Subject) -> str:
    if not subject.formula:
        return ""
    columns = subject.modelled_columns
    return subject.formula + (f", which allows for {listing(columns, _SHORT_LIST)}" if columns else "")
