"""MaxQuant."""

from __future__ import annotations

import re
from functools import partial

from proteonb._core.messages import listing
from proteonb.io._layout.format import (
    FLAG_COLUMNS,
    INTENSITY,
    LFQ,
    REPORTER,
    Layout,
    Parsed,
    Quantity,
    counts,
)
from proteonb.io._layout.headers import may_be_annotation, suggests_annotation
from proteonb.io._text.numbers import is_number
from proteonb.io._text.table import Table


def _without_totals(table: Table, found: dict[int, str]) -> dict[int, str]:
    """Leave out the sums over experiments and over labels, which are headed like samples."""
    found = {at: name for at, name in found.items() if name.lower() != "peptides"}
    header = table.headers[next(iter(found))] if found else ""
    if header.lower().startswith("reporter"):
        patterns = [r"\d+[ .].+"]
    elif table.find(r"^Ratio.[HM].[LM]") is not None or _has_labels(set(found.values())):
        patterns = [r"[LMH][ .].+", "[LMH]"]
    else:
        return found
    finest = ({at: name for at, name in found.items() if re.fullmatch(pattern, name)} for pattern in patterns)
    return next(filter(None, finest), found)


def _has_labels(names: set[str]) -> bool:
    """Tell SILAC without its ratios: an experiment's sum stands beside its light and its heavy part."""
    return any({f"L{mark}{name}", f"H{mark}{name}"} <= names for name in names for mark in " .")


def _doubt_total(parsed: Parsed, table: Table) -> None:
    """Notice that only the sum over the experiments still has MaxQuant's header."""
    if parsed.samples != [table.grid.source.stem]:
        return
    unknown = {
        at: header
        for at, header in enumerate(table.headers)
        if not (suggests_annotation(header) or may_be_annotation(header) or re.match(_OTHERS, header))
        and any(map(is_number, table.first_cells(at)))
    }
    if len(unknown) > 1:
        parsed.cautions.append(
            f"{table.name} has {parsed.quantity} only as a total, which was read as one sample. If "
            f"{listing(unknown.values())} are the samples, list them in a sample sheet or in columns=."
        )


_OTHERS = r"(?i)([CNT]: )?(Intensity|iBAQ|Top3|Experiment|Slice|Peptide.sequences|Protein.ID)"
_REPORTERS = (
    Quantity("Reporter intensity corrected", (r"^Reporter.intensity.corrected.(\d.*)",), aliases=REPORTER),
    Quantity(
        "Reporter intensity",
        (r"^Reporter.intensity.(\d.*)", r"^Reporter.intensity.not.corrected.(\d.*)"),
        aliases=REPORTER,
    ),
)
_PER_SAMPLE = (
    Quantity("LFQ intensity", ("LFQ intensity {}",), aliases=LFQ),
    *_REPORTERS,
    Quantity("Intensity", ("Intensity {}", "Intensity")),
    Quantity("iBAQ", ("iBAQ {}", "iBAQ")),
    Quantity("Top3", ("Top3 {}",)),
    counts("MS/MS count", "MS/MS count {}", "MS/MS count"),
)
_NAMES = {"gene": ("Gene names",), "description": ("Protein names", "Fasta headers")}
_PEPTIDE = {
    "protein": ("Leading razor protein", "Leading proteins", "Proteins"),
    "proteins": ("Proteins",),
    "sequence": ("Sequence",),
    **_NAMES,
}
_ION = {**_PEPTIDE, "modified_sequence": ("Modified sequence",), "charge": ("Charge",), "mz": ("m/z",)}
_layout = partial(
    Layout,
    "maxquant",
    "MaxQuant",
    rules=FLAG_COLUMNS,
    # REV__ and CON__ also occur within the ids of sound groups.
    tagged_ids=False,
)

LAYOUTS = (
    _layout(
        "proteinGroups.txt",
        (),
        {
            "protein": ("Protein IDs", "Majority protein IDs"),
            **_NAMES,
            "n_peptides": ("Razor + unique peptides", "Peptides"),
        },
        _PER_SAMPLE,
        lacks=("Precursor.Id", "Protein.Group"),
        choose_samples=_without_totals,
        finish=_doubt_total,
    ),
    _layout(
        "peptides.txt",
        (("Sequence",), ("Leading razor protein", "Unique (Groups)")),
        {**_PEPTIDE, "charge": ("Charges",), "mass": ("Mass",)},
        _PER_SAMPLE,
        "ion",
        lacks=("Raw file",),
        choose_samples=_without_totals,
        verified=False,
    ),
    _layout(
        "evidence.txt",
        (("Sequence",), ("Raw file",), ("Modified sequence",)),
        {**_ION, "sample": ("Experiment", "Raw file"), "rt_minutes": ("Retention time",)},
        (Quantity("Intensity", aliases=INTENSITY, repeats="sum"),),
        "ion",
        design={"file": ("Raw file",)},
    ),
    _layout(
        "evidence.txt or msms.txt",
        (("Sequence",), ("Raw file",), ("Modified sequence",)),
        {
            **_ION,
            "rt_minutes": ("Retention time",),
            "run": ("Raw file",),
            "experiment": ("Experiment",),
            "modifications": ("Modifications",),
            "protein_groups": ("Protein group IDs",),
            "scan": ("Scan number", "MS/MS scan number"),
            "score": ("Score",),
            "pep": ("PEP",),
            "purity": ("PIF",),
            "ratio_h_l": ("Ratio H/L",),
            "ratio_m_l": ("Ratio M/L",),
            "ratio_h_m": ("Ratio H/M",),
        },
        (*_REPORTERS, Quantity("SILAC intensity", (r"^Intensity.([LMH])$",), aliases=("SILAC", *INTENSITY))),
        "psm",
    ),
)
