"""What proteins, samples and a result's columns are called for people."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from proteonb._core.messages import listing, nearest
from proteonb.errors import DataError
from proteonb.numerics import Mask

_LONG_NAME = 14
_LONGEST_LABEL = 24
_BEFORE_ENTRY_NAME = re.compile(r"^(?:sp|tr)\|[^|]+\|(?=.)")
_WORD = re.compile(r"[^\W_]+")
_COLUMNS = {
    "log2fc": "log2 fold change",
    "ci_low": "95% interval, from",
    "ci_high": "95% interval, to",
    "p_value": "p-value",
    "fdr": "FDR",
    "q_value": "q-value",
    "strict_p_value": "Strict p-value",
    "strict_fdr": "Strict FDR",
    "mean_log2": "Mean abundance (log2)",
    "only_in": "Seen only in",
    "contrast": "Comparison",
    "n_observed": "Measured",
    "n_imputed": "Imputed",
    "n_peptides": "Peptides",
    "n_psms": "PSMs",
    "n_ions": "Ions",
    "n_hits": "Hits",
    "adjusted": "Adjusted for its protein",
    "site_log2fc": "Site's own log2 fold change",
    "protein_log2fc": "Protein's log2 fold change",
}
_BY_GROUP = {"n_observed_": "Measured in", "n_imputed_": "Imputed in", "log2fc_": "log2 fold change of"}


def column_label(column: str) -> str:
    """Name a column of a result table for people.

    Examples
    --------
    >>> column_label("n_observed_RBC_ctrl"), column_label("strict_fdr")
    ('Measured in RBC_ctrl', 'Strict FDR')
    """
    if column in _COLUMNS:
        return _COLUMNS[column]
    for prefix, words in _BY_GROUP.items():
        if column.startswith(prefix):
            return f"{words} {column.removeprefix(prefix)}"
    return capitalized(column.replace("_", " "))


def capitalized(text: str) -> str:
    """Begin with a capital, and keep the others, as in "PSMs"."""
    return text[:1].upper() + text[1:]


def change_in_words(log2fc: float, low: float = np.nan, high: float = np.nan) -> str:
    """Say how large a change is. An interval with an infinite end gives only its bound.

    Examples
    --------
    >>> change_in_words(-1.0), change_in_words(4.0, 1.6, float("inf"))
    ('2-fold lower', 'at least 3-fold higher')
    """
    if np.isnan(log2fc):
        return ""
    direction = "higher" if log2fc >= 0 else "lower"
    if not (np.isinf(low) or np.isinf(high)):
        return f"{_fold(abs(log2fc))}-fold {direction}"
    bound = low if np.isinf(high) else -high
    return f"at least {_fold(bound)}-fold {direction}" if bound > 0.07 else "size unknown"


def _fold(log2fc: float) -> str:
    fold = 2 ** min(log2fc, 60)
    return f"{fold:,.0f}" if fold >= 10 else f"{fold:.2g}"


def short_names(names: Sequence[str]) -> list[str]:
    """Cut what all of some long names share, as cutting their ends can leave them all alike.

    Examples
    --------
    >>> short_names(["2024_QE_HeLa_ctrl_1.raw", "2024_QE_HeLa_drug_1.raw"])
    ['ctrl', 'drug']
    """
    names = list(names)
    if len(names) < 2 or max(map(len, names)) <= _LONG_NAME:
        return names
    shared = set.intersection(*(set(_WORD.findall(name)) for name in names))
    marked = (_WORD.sub(lambda found: "…" if found[0] in shared else found[0], name) for name in names)
    short = [re.sub(r"[\W_]*…[\W_]*(…[\W_]*)*", "…", name).strip("…") for name in marked]
    if not all(short) or len(set(short)) < len(names):
        short = names
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*short, strict=False))
    start = "".join(letters[0] for letters in alike).rstrip("0123456789")  # A number stays whole.
    if max(map(len, short)) > _LONG_NAME and len(start) > 4:
        return [f"…{name.removeprefix(start)}" for name in short]
    return short


def protein_labels(ids: pd.Index, annotations: pd.DataFrame) -> np.ndarray:
    """Name each row briefly: by its first gene, or else by its first id. A site's gene gets its position."""
    genes = annotations["gene"].to_numpy() if "gene" in annotations else [""] * len(ids)
    places = [""] * len(ids)
    if {"residue", "position"} <= set(annotations.columns):
        residues, positions = (_as_text(annotations[name]) for name in ("residue", "position"))
        places = [
            f" {residue}{position}".rstrip() for residue, position in zip(residues, positions, strict=True)
        ]
    labels = [
        _first(gene) + place if isinstance(gene, str) and gene else _first(str(id_))
        for gene, id_, place in zip(genes, ids, places, strict=True)
    ]
    return np.array(labels, dtype=object)


def _first(members: str) -> str:
    """Give a group's first member, and of a FASTA name such as sp|P19367|HXK1_HUMAN only the entry name."""
    return _BEFORE_ENTRY_NAME.sub("", members.partition(";")[0])[:_LONGEST_LABEL]


def _as_text(column: pd.Series) -> list[str]:
    return ["" if pd.isna(value) else str(value).removesuffix(".0") for value in column]


def rows_named(table: pd.DataFrame, names: str | Iterable[str], noun: str = "protein") -> Mask:
    """Mark the rows that have one of some ids, accessions or genes. Letter case only breaks a tie."""
    wanted = [names] if isinstance(names, str) else [str(name) for name in names]
    marked = np.array(table.index.isin(wanted))
    others = [name for name in wanted if name not in table.index]
    if not others:
        return marked
    rows_of: dict[str, list[int]] = {}
    columns = [table[name] for name in ("gene", "protein") if name in table]
    for column in (table.index, protein_labels(table.index, table), *columns):
        for row, cell in enumerate(column):
            for member in re.split(r"[;|]", cell) if isinstance(cell, str) else ():
                rows_of.setdefault(member.strip(), []).append(row)
    folded = {name.casefold(): rows for name, rows in rows_of.items()}
    if absent := [name for name in others if name.casefold() not in folded]:
        match = nearest(absent[0], list(rows_of)[:40_000])
        hint = f" Did you mean {match!r}?" if match else ""
        raise DataError(f"No {noun} in the table has the id or gene {listing(absent)}.{hint}")
    for name in others:
        marked[rows_of.get(name) or folded[name.casefold()]] = True
    return marked
