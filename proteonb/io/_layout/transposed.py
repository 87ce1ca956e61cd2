"""Plain tables with a row per sample and a column per protein."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from proteonb._core import sheet
from proteonb._core.messages import listing
from proteonb.errors import ReadError
from proteonb.io._layout.format import Parsed
from proteonb.io._layout.rows import annotation
from proteonb.io._text.numbers import LIST, classify, matches
from proteonb.io._text.table import Table, text

UNIPROT = re.compile(r"\b([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d([A-Z][A-Z\d]{2}\d){1,2})\b")
_OTHER_ID = re.compile(r"\w\|\w|__|[A-Z]_?\d{5}|iRT")
_COVARIATE = re.compile(
    r"(batch|plex|plate|(bio|tech|biological|technical)?rep(licate)?|subject|patient|donor|animal|pair|block)"
    r"(id|no|number)?|(run|injection)?order|age(years)?|sex|gender|bmi|weight|time(point)?|day|dose|fraction"
)


def are_accessions(names: Sequence[str]) -> bool:
    """Tell whether most of some names hold a UniProt accession."""
    return 2 * sum(UNIPROT.search(name) is not None for name in names) > len(names)


def _beside_accessions(headers: Sequence[str], columns: Sequence[int]) -> list[int]:
    """Find the columns before or after a block of accessions that are named like no protein."""
    known = [at for at in columns if UNIPROT.search(headers[at]) or _OTHER_ID.search(headers[at])]
    if not are_accessions([headers[at] for at in columns]):
        return []
    # Among the accessions, other names are proteins that lack one. If there are many, any may be.
    inside = [at for at in columns if known[0] <= at <= known[-1]]
    return [] if len(known) < 0.95 * len(inside) else sorted(set(columns).difference(inside))


def read_transposed(table: Table, first: int | None, keep: Collection[str] = ()) -> Parsed:
    """Read a table whose column `first`, if any, names the samples. Text and covariates describe them."""
    headers, batch = table.headers, table.whole(range(len(table.headers)))
    # What stands before the names is a row number, unless the names come after the proteins.
    start = 0 if first is None or 2 * first > len(headers) else first + 1
    kinds = {at: classify(batch.columns[at]) for at in range(start, len(headers))}
    group = table.find(sheet.GROUP_HEADERS)
    design = {} if group not in kinds else {"group": text(batch.columns[group]).to_pylist()}
    proteins = []
    for at, (numbers, words) in kinds.items():
        if at in (group, first):
            continue
        # In capitals, such a word may be a gene's symbol.
        covariate = _COVARIATE.fullmatch(sheet.fold(headers[at])) and not headers[at].isupper()
        is_text = words.any() and (not numbers.any() or matches(text(batch.columns[at]), LIST).any())
        if covariate or is_text or headers[at].startswith("_"):
            design[headers[at]] = list(annotation(table, batch, at, "covariate"))
        elif headers[at] or numbers.any():
            proteins.append(at)
    measures = [at for at in _beside_accessions(headers, proteins) if headers[at] not in keep]
    design |= {headers[at]: list(annotation(table, batch, at, "covariate")) for at in measures}
    proteins = [at for at in proteins if at not in measures]
    if first is None:
        names = [str(row + 1) for row in range(len(batch))]
    else:
        names = text(batch.columns[first]).to_pylist()
    if not proteins or len(set(names)) < len(names) or "" in names:
        raise ReadError(
            f"{table.name} seems to have a row per sample, but lacks proteins or a distinct name in each "
            "row.",
            advice="Name its columns with columns=, or read it as a sample sheet with samples=.",
            option="columns",
        )
    ids = [headers[at] for at in proteins]
    values = np.vstack(list(table.read_numbers(batch, proteins).values()))
    parsed = Parsed(values, pd.DataFrame({"protein": ids}), names, "", None, len(ids), design=design)
    parsed.notes.append("The file has a row per sample and a column per protein.")
    if first is None:
        parsed.notes.append("The samples have no names, and were numbered in the order of the rows.")
    if measures:
        parsed.warn(
            f"In {table.name}, {listing(headers[at] for at in measures)} have no accession like the proteins "
            "beside them, and were taken to describe the samples.",
            "If they are proteins, name them in keep=.",
            "keep",
        )
    return parsed
