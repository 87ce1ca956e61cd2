"""The data of the page's table of all proteins, which protein_table.js shows."""

from __future__ import annotations

from base64 import b64encode
from dataclasses import dataclass
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from proteonb import pl
from proteonb._core import layers
from proteonb.pl._calls import where_seen
from proteonb.pl._chart import themed
from proteonb.pl._enrichment import member_marks
from proteonb.pl._names import capitalized, change_in_words, column_label, protein_labels
from proteonb.pl._parts import log_like
from proteonb.pl._profiles import sample_places
from proteonb.pl._volcano import volcano_figure, volcano_positions
from proteonb.report._gene_sets import offered_sets
from proteonb.report._subject import ContrastRows, Subject
from proteonb.report._tables import effect_header, groups_compared
from proteonb.tl._hits import has_two_tiers

MIME_TYPE = "application/vnd.proteonb.table+json"
PEPTIDE_COUNTS = ("n_peptides", "n_unique_peptides", "n_psms", "n_ions")
_LEVELS = 2**15 - 1  # A value takes 15 bits, and the last bit says whether it was imputed.
_VOLCANO_POINTS = 2000


@dataclass(frozen=True, repr=False)
class ProteinTable:
    """A notebook output that the report's page turns into a table with a search box and two charts."""

    content: dict[str, Any]

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        return {MIME_TYPE: self.content, "text/plain": "The searchable table is in report.html."}


def protein_table(subject: Subject, sets: pd.DataFrame) -> ProteinTable:
    """Gather every row's names, statistics and values, and the members of the `sets` worth choosing."""
    ds, features = subject.ds, layers.feature_table(subject.ds)
    profile = pl.profiles.figure(ds, ds.ids[:1], pair_by=subject.pairing)
    count = next((name for name in PEPTIDE_COUNTS if name in features), None)
    offered, labels = offered_sets(sets, ds.ids), [each.label for each in subject.comparisons]
    # The sets of a cluster or another list belong to no one comparison.
    of_lists = [each | {"group": name} for name in offered if name not in labels for each in offered[name]]
    content = {
        "noun": ds.noun,
        "idHeader": capitalized(ds.noun),
        "ids": list(ds.ids),
        "names": list(protein_labels(ds.ids, features)),
        **{name: _texts(features[name]) for name in ("gene", "description", "protein") if name in features},
        "counts": [_column(count, features[count])] if count else [],
        "comparisons": [
            _comparison(each, ds.ids) | {"sets": offered.get(each.label, []) + of_lists}
            for each in subject.comparisons
        ],
        "samples": sample_places(ds, subject.pairing).to_dict("records"),
        "values": _packed_values(subject),
        "profile": themed(profile.draw(alt.NamedData(name="values"), **profile.options)).to_dict(
            validate=False
        ),
    }
    return ProteinTable(content)


def _texts(column: pd.Series) -> list[str]:
    return ["" if pd.isna(cell) else str(cell) for cell in column]


def _numbers(values: Any, digits: int = 3) -> list[float | str | None]:
    """Round for display. JSON has no infinity, so that goes as the text that JavaScript reads as one."""
    spelt = {np.inf: "Infinity", -np.inf: "-Infinity"}
    return [
        None if value != value else spelt.get(value) or float(f"{value:.{digits}g}")
        for value in np.asarray(values, dtype=float).tolist()
    ]


def _column(name: str, values: pd.Series) -> dict[str, Any]:
    return {"header": column_label(name), "values": _numbers(pd.to_numeric(values, errors="coerce"), 7)}


def _comparison(comparison: ContrastRows, ids: pd.Index) -> dict[str, Any]:
    rows, effect = comparison.rows.reindex(ids), comparison.effect
    tier = pd.Series(comparison.rule.tiers(comparison.rows), comparison.rows.index).reindex(ids, fill_value=0)
    shown = [
        "ci_low",
        "ci_high",
        "p_value",
        "fdr",
        *(["strict_fdr"] if has_two_tiers(comparison.rows) else []),
    ]
    one_group = rows[effect.in_one_group(rows)]
    ends = one_group[["log2fc", "ci_low", "ci_high"]].to_numpy()
    notes = {
        int(place): where_seen(group) + (f", {change_in_words(*end)}" if np.isinf(end).any() else "")
        for place, group, end in zip(
            ids.get_indexer(one_group.index), one_group["only_in"], ends, strict=True
        )
    }
    numbers = {name: _numbers(rows[name]) for name in shown if name in rows}
    counts = [f"n_observed_{group}" for group in groups_compared(comparison.rows)]
    content = {
        "label": comparison.label,
        "effectHeader": effect_header(effect),
        "hasDirection": not effect.is_joint,
        "effect": _numbers(effect.values(rows)),
        **numbers,
        "tier": tier.tolist(),
        "notes": {str(place): note for place, note in notes.items()},
        "counts": [_column(name, rows[name]) for name in counts],
    }
    if "adjusted" in rows:
        content["counts"].append(
            {"header": column_label("protein_log2fc"), "values": _numbers(rows["protein_log2fc"])}
        )
    if comparison.n_tested:
        x, y = volcano_positions(rows)
        content |= {"x": _numbers(x, 4), "y": _numbers(y, 4), "volcano": _linked_volcano(comparison)}
    return content


def _linked_volcano(comparison: ContrastRows) -> dict[str, Any]:
    """Give the volcano rings, which the page moves by setting the data "chosen" and "members"."""
    figure = volcano_figure(
        comparison.rows, **comparison.rule.for_charts, labels=0, limit=_VOLCANO_POINTS, size=(320, 250)
    )
    ring = alt.Chart(alt.NamedData(name="chosen")).encode(x="x:Q", y="y:Q")
    chart = alt.layer(
        figure.draw(figure.data, **figure.options),
        member_marks(alt.Chart(alt.NamedData(name="members"))),
        ring.mark_point(size=160, color="black", strokeWidth=1.8, opacity=1),
    )
    return themed(chart).to_dict(validate=False)


def _packed_values(subject: Subject) -> dict[str, Any]:
    """Pack rows × samples into two bytes each, on a scale of its own for each row. Zero is a gap."""
    values = log_like(subject.ds)[0]
    seen = ~np.isnan(values)
    low = np.where(seen.any(axis=1), np.min(values, axis=1, where=seen, initial=np.inf), 0).round(3) - 0.001
    high = np.max(values, axis=1, where=seen, initial=-np.inf)
    step = np.array(_numbers(np.maximum(high - low, 0.001) * 1.01 / (_LEVELS - 1)), dtype=float)
    levels = np.where(seen, 1 + np.round((np.nan_to_num(values) - low[:, None]) / step[:, None]), 0)
    codes = (2 * levels + subject.ds.imputed_mask()).astype("<u2")
    return {"low": low.round(3).tolist(), "step": step.tolist(), "codes": b64encode(codes.tobytes()).decode()}
