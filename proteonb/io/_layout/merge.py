"""Several files as one table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from proteonb._core.messages import counted, listing
from proteonb.errors import ReadError
from proteonb.io._layout.format import COUNT_ROLES, Parsed
from proteonb.io._layout.protein_groups import reconcile
from proteonb.io._text import limits
from proteonb.io._text.source import Source
from proteonb.numerics import Array

# The design's column with each sample's file. A sheet that has no batches of its own gets it as "batch".
SEARCH = "search_batch"


def merge(parts: Sequence[Parsed], sources: Sequence[Source], level: str, *, match_groups: bool) -> Parsed:
    """Join files by id, or stack their spectra. What a file does not list is missing in its samples."""
    if len(parts) == 1:
        return parts[0]
    if len(kinds := {f"{part.quantity} ({part.scale or 'unstated scale'})" for part in parts}) > 1:
        raise ReadError(
            f"The files hold different quantities: {listing(sorted(kinds))}.",
            advice="Choose one with quantity=.",
            option="quantity",
        )
    labels = _labels(sources)
    shares_names = len({name for part in parts for name in part.samples}) < sum(len(p.samples) for p in parts)
    for part, source, label in zip(parts, sources, labels, strict=True):
        if part.samples == [source.stem]:
            part.samples, part.aliases = [label], {str(source.path): label, source.name: label}
        if level != "psm" and part.kind == "reporters":
            _name_plex(part, label, qualify=shares_names)
        if level == "psm":
            part.features = part.features.rename(index=f"{label} ".__add__)
            part.features["experiment"] = part.features.get("experiment", label)
    named = Counter(name for part in parts for name in part.samples)
    if level != "psm" and (shared := [name for name, count in named.items() if count > 1]):
        raise ReadError(
            f"More than one of the files has the sample {listing(shared)}. Rename the samples, or read the "
            "files one at a time."
        )
    if level == "protein" and match_groups:
        reconcile(parts)
    listed, names = pd.concat([part.features for part in parts]), pd.Index(list(named))
    features = listed.loc[~listed.index.duplicated()].copy()
    for role in filter(listed.__contains__, COUNT_ROLES):
        features[role] = listed[role].groupby(level=0).agg("max" if role == "n_peptides" else "sum")
    limits.CELLS.check(len(features) * len(names), "The merged table")

    def joined(matrices: Sequence[Array]) -> Array:
        whole = np.full((len(features), len(names)), np.nan)
        for part, matrix in zip(parts, matrices, strict=True):
            rows = features.index.get_indexer(part.features.index)
            whole[np.ix_(rows, names.get_indexer(part.samples))] = matrix
        return whole

    first = parts[0]
    values, n_rows = joined([part.values for part in parts]), sum(part.n_rows for part in parts)
    merged = Parsed(values, features, list(names), first.quantity, first.scale, n_rows, first.kind)
    for name in first.cells:
        if all(name in part.cells for part in parts):
            merged.cells[name] = joined([part.cells[name] for part in parts])
    for name in first.design:
        if all(name in part.design for part in parts):
            labelled = {s: label for p in parts for s, label in zip(p.samples, p.design[name], strict=True)}
            merged.design[name] = [labelled[sample] for sample in names]
    merged.covariates, merged.run_q_value = first.covariates, first.run_q_value
    # Reporters have their plex for this, and a file for each sample tells nothing.
    if level != "psm" and first.kind != "reporters" and len(names) > len(parts):
        merged.design[SEARCH] = [
            label for part, label in zip(parts, labels, strict=True) for _ in part.samples
        ]
        merged.notes.append("Took each file as a batch.")
    merged.tagged = [name for part in parts for name in part.tagged]
    merged.contaminants = list(dict.fromkeys(name for part in parts for name in part.contaminants))
    for part in parts:
        merged.aliases |= part.aliases
        merged.plex_of_run |= part.plex_of_run
        merged.dropped.update(part.dropped)
        merged.flagged.update(part.flagged)
        merged.notes += part.notes
        merged.asides += part.asides
        merged.cautions += part.cautions
    merged.notes.append(
        f"Merged {counted(len(parts), 'file')}; what one does not list is missing in its samples."
    )
    return merged


def _name_plex(part: Parsed, label: str, *, qualify: bool) -> None:
    """A file of reporter intensities is a plex. With `qualify`, its samples take its name before theirs."""
    if qualify or "plex" not in part.design:
        own = part.design.get("plex", [""] * len(part.samples))
        part.design["plex"] = [f"{label} {plex}".strip() for plex in own]
    if qualify:
        part.samples, part.aliases = [f"{label} {name}" for name in part.samples], {}


def _labels(sources: Sequence[Source]) -> list[str]:
    """Name each file by itself or, where all are called alike, by its folder."""
    stems = [source.stem for source in sources]
    folders = [source.path.resolve().parent.name for source in sources]
    both = [f"{folder} {stem}" for folder, stem in zip(folders, stems, strict=True)]
    for labels in (stems, folders, both):
        if len(set(labels)) == len(labels):
            return labels
    raise ReadError(f"The files {listing(both)} repeat a name. List each file once.")
