"""The parts of a report that only some designs have: conditions, patterns, and the other choices tried."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from proteonb import pl
from proteonb._core.messages import counted
from proteonb.analysis._clusters import EXPLAINED, MOST_CLUSTERS
from proteonb.pl._chart import Chart
from proteonb.pl._names import capitalized, protein_labels
from proteonb.report._subject import ContrastRows, Subject
from proteonb.report._text import NOTHING, Text, box, element, folded, grid, section

_MOST_DRAWN, _MOST_NAMED = 8, 8
_MOST_CONDITIONS = 30


def patterns(subject: Subject) -> Iterator[Chart | Text]:
    """Show the strongest hits in each condition, two simple effects side by side, and the clusters."""
    result, noun = subject.result, subject.ds.noun
    in_turn = zip_longest(*(each.hits.index for each in subject.by_interest))
    strongest = list(dict.fromkeys(name for names in in_turn for name in names if name is not None))
    if not (strongest and 3 <= subject.n_conditions <= _MOST_CONDITIONS):
        return
    yield section(
        "Patterns",
        f"The strongest hits in each condition, and what the changed {noun}s have in common.",
    )
    yield pl.conditions(result, strongest[:_MOST_DRAWN])
    if len(side_by_side := _simple_effects(subject)) == 2:
        yield pl.fold_changes(*(each.rows for each in side_by_side), **subject.rule.for_charts)
    if result.clusters.empty:
        return
    yield pl.clusters(result)
    rows = [
        (str(number), f"{len(members):,}", _named(subject, members.index[:_MOST_NAMED]))
        for number, members in result.clusters.groupby("cluster")
    ]
    rule = (
        f"k-means took the fewest clusters, up to {MOST_CLUSTERS}, that explain {EXPLAINED:.0%} of the "
        f"variance of the profiles' shapes. Clusters describe the hits, and are no test. results.xlsx lists "
        "all their members."
    )
    header = ("Cluster", f"{capitalized(noun)}s", "Most typical")
    yield box("wordy", grid(header, rows, header[1:2])) + element("p", rule, "caption")


def _named(subject: Subject, ids: Sequence[str]) -> str:
    rows = subject.ds.features.reindex(ids)
    return ", ".join(protein_labels(rows.index, rows))


def _simple_effects(subject: Subject) -> list[ContrastRows]:
    """Find one comparison at the first and the last level of another factor."""
    within = [each for each in subject.comparisons if each.kind == "within" and each.n_tested]
    alike = [each for each in within if each.pair == within[0].pair]
    return [alike[0], alike[-1]] if len(alike) > 1 else []


def alternatives(subject: Subject) -> Text:
    """Tabulate the other choices that were tried, and name the calls that depend on each open question."""
    tried = subject.result.alternatives
    if tried.empty:
        return NOTHING
    counts = {"calls": "Calls", "alternative_calls": "With the other", "lost": "Lost", "gained": "Gained"}
    rows = [
        (
            capitalized(row["decision"]),
            row["chosen"],
            row["alternative"],
            *(f"{row[name]:,}" for name in counts),
        )
        for _, row in tried.iterrows()
    ]
    text = section(
        "Other choices that were tried", "Calls are counted in the ordinary tier, at 5% FDR.", level=3
    )
    text += grid(("Decision", "Chosen", "Other", *counts.values()), rows, counts.values())
    for _, row in tried[tried["asked"].astype(bool) & (tried["lost"] > 0)].iterrows():
        lost = row["lost_calls"]
        summary = f"The {counted(len(lost), subject.ds.noun)} whose calls depend on the {row['decision']}"
        text += folded(summary, element("p", _named(subject, lost)))
    return text
