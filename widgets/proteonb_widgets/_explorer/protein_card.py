"""What is said about one protein beside the volcano."""

from __future__ import annotations

import re
from html import escape
from urllib.parse import quote

import pandas as pd

from proteonb.pl._calls import Effect
from proteonb.pl._names import change_in_words, protein_labels
from proteonb.tl._hits import HitRule, has_two_tiers
from proteonb_widgets._explorer.state import State

_UNIPROT = "https://www.uniprot.org/uniprotkb"
# UniProt's own pattern for accessions.
_ACCESSION = re.compile(
    r"(?<![A-Za-z0-9])([OPQ]\d[A-Z0-9]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z0-9]{2}\d){1,2})(?![A-Za-z0-9])"
)


def card(state: State, id_: str) -> str:
    """Describe a row, as HTML."""
    ds = state.result.dataset
    rows, facts = state.table.loc[[id_]], ds.features.loc[id_]
    name = protein_labels(rows.index, rows)[0]
    link = f'<a href="{uniprot_address(id_, facts)}" target="_blank" rel="noopener noreferrer">UniProt</a>'
    about = " · ".join(
        filter(None, [_text(facts, "description").partition(";")[0], id_ if id_ != name else ""])
    )
    return (
        f"<b>{escape(name)}</b> {link if not ds.info.get('simulated') else ''}"
        f'<small title="{escape(about)}">{escape(about)}</small>{escape(_verdict(rows, state.rule))}'
    )


def uniprot_address(id_: str, facts: pd.Series) -> str:
    """Link to the first accession, or else to a search for the gene or the id."""
    if found := _ACCESSION.search(f"{id_};{_text(facts, 'protein')}"):
        return f"{_UNIPROT}/{found[1]}/entry"
    query = _text(facts, "gene") or _text(facts, "protein") or id_
    return f"{_UNIPROT}?query={quote(query.partition(';')[0], safe='')}"


def _text(facts: pd.Series, column: str) -> str:
    value = facts.get(column)
    return value if isinstance(value, str) else ""


def _verdict(rows: pd.DataFrame, rule: HitRule) -> str:
    row, parts = rows.iloc[0], []
    if Effect.of(rows).is_fold_change:
        change = change_in_words(row["log2fc"], row["ci_low"], row["ci_high"])
        parts.append(f"Seen only in {row['only_in']}: {change}" if _text(row, "only_in") else change)
    if pd.isna(row["fdr"]):
        parts.append("not tested")
    elif tier := rule.tiers(rows)[0]:
        call = f"{'strict' if tier == 2 else 'ordinary'} tier" if has_two_tiers(rows) else "a hit"
        parts.append(f"FDR {row['fdr']:.2g}, {call}")
    else:
        parts.append(f"FDR {row['fdr']:.2g}, {'no hit' if row['fdr'] < rule.fdr else 'not significant'}")
    return " · ".join(filter(None, parts))
