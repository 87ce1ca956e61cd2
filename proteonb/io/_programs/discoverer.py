"""Proteome Discoverer."""

from __future__ import annotations

import re
from functools import partial
from itertools import zip_longest

import pandas as pd

from proteonb._core.messages import counted, listing
from proteonb._core.sheet import NO_GROUP, join_factors
from proteonb.io._layout.format import INTENSITY, REPORTER, Layout, Parsed, Quantity, Rule, counts
from proteonb.io._layout.headers import REPORTER_CHANNEL
from proteonb.io._programs.common import section
from proteonb.io._text.grids import Grid
from proteonb.io._text.table import Table

_DERIVED = r"Ratios?|Counts?|Normali[sz]ed|Scaled|Grouped|by.Bio"
_GROUPED = "Abundances (Grouped)"
# Without study factors, the "groups" are single files or channels.
_ONE_SAMPLE = re.compile(rf"^F\d+\b|(?<!\d){REPORTER_CHANNEL}(?!\d)")
_FACTORS = re.compile(r"\bF\d+\b.*?\b(?:Sample|Control|Standard|Blank)[,. ]+(\S.*)")


def outer_rows(grid: Grid, decimal: str | None) -> list[Table] | None:
    """Take the proteins of an export that lists each one's peptides below it, indented by a column."""
    (_, header), *rows = grid.head
    indented = (cells for _, cells in rows if not cells[0].strip())
    nested = any({"Sequence", "Annotated Sequence"}.intersection(cells) for cells in indented)
    if not (nested and header[0].strip() and "Accession" in header):
        return None
    records = list(grid.records())
    outer = [record for record in records if record[1][0].strip()]
    grid.source.cautions.append(
        f"Skipped {counted(len(records) - len(outer), 'indented line')} of peptides in {grid.name}."
    )
    return [section(grid, outer, decimal, [])]


def _short_names(table: Table, found: dict[int, str]) -> dict[int, str]:
    """Cut "F1: 126, Sample, Control" down to the file and the channel."""
    pattern = re.compile(rf"(F\d+)\b(?:\W+({REPORTER_CHANNEL}|Light|Medium|Heavy)\b)?")
    short = {
        at: " ".join(filter(None, m.groups())) if (m := pattern.match(name)) else name
        for at, name in found.items()
    }
    return short if len(set(short.values())) == len(short) else found


def _take_factors(parsed: Parsed, table: Table) -> None:
    """Take the study factors that follow the sample type, as in "F1: 126, Sample, Control, 24h"."""
    if parsed.quantity == _GROUPED and not all(map(_ONE_SAMPLE.search, parsed.samples)):
        parsed.warn(
            f"{listing(parsed.samples)} in {table.name} are grouped abundances. Each summarizes a group's "
            "samples, so they are no replicates and cannot be tested. Export the table again with the "
            "columns 'Abundances' or 'Abundances (Normalized)'."
        )
    found = [_FACTORS.search(header) for header in parsed.aliases]
    if not all(found) or len(found) != len(parsed.samples):
        return
    levels = [re.split(r",\s*", match[1]) for match in found if match]
    factors = pd.DataFrame(list(zip_longest(*levels)), dtype=object).T
    factors = factors.fillna("n/a").replace("n/a", NO_GROUP[0])
    factors = factors.loc[:, factors.nunique().between(2, len(factors) - 1)]
    # A factor of bare numbers counts the replicates, unless there is no other.
    named = [at for at in factors if not factors[at].str.isdecimal().all()] or list(factors)[:1]
    while len(named) > 1 and not factors.duplicated(named).any():
        named.pop()
    if named:
        parsed.design["group"] = [join_factors(row) for row in factors[named].to_numpy()]
    if factors.shape[1] > 1:
        parsed.design |= {f"factor_{at + 1}": list(factors[at]) for at in factors}


def _finish_proteins(parsed: Parsed, table: Table) -> None:
    _take_factors(parsed, table)
    if "confidence" in parsed.features and (
        weak := parsed.features["confidence"].isin(["Medium", "Low"]).sum()
    ):
        parsed.notes.append(
            f"Kept {weak:,} proteins of medium or low confidence; see features['confidence']."
        )


def _name_plexes(parsed: Parsed, table: Table) -> None:
    """The fractions of the file F1 are F1.1, F1.2 and so on."""
    if "experiment" in parsed.features:
        parsed.features["experiment"] = parsed.features["experiment"].str.replace(r"\.\d+$", "", regex=True)


_ABUNDANCES = (
    Quantity(
        "Abundance",
        (rf"^Abundances?[\s:.]+(?![\s:.(]|(?:{_DERIVED})\b)(.+)", "Area {}", r"^([A-Z]+\d+)[:.\s]+Area$"),
        aliases=(*INTENSITY, *REPORTER),
    ),
    Quantity("Abundances (Normalized)", ("Abundances (Normalized) {}",), aliases=("normalized",)),
    Quantity("Abundances (Scaled)", ("Abundances (Scaled) {}",), "relative", ("scaled",)),
    Quantity(
        "Abundances (by Bio. Rep.)", (r"^Abundances\W+by.Bio\W+Rep\W+(?!\W|CV\b|Count\b)(.+)",), "relative"
    ),
    Quantity(
        _GROUPED,
        (r"^Abundances\W+Grouped\W+(?!\W|CV\b|Count\b|Standard.Error)(.+)",),
        "relative",
        ("grouped",),
    ),
)
_PEPTIDE = {
    "protein": ("Master Protein Accessions", "Protein Group Accessions", "Protein Accessions"),
    "description": ("Master Protein Descriptions", "Protein Descriptions"),
    "sequence": ("Sequence", "Annotated Sequence"),
    "modifications": ("Modifications",),
}
_PRECURSOR = {"charge": ("Charge",), "mz": ("m/z [Da]", "mz in Da"), "rt_minutes": ("RT [min]", "RT in min")}
_Q_VALUES = ("Percolator q-Value", "q-Value")
_PSM_COLUMNS = ("Spectrum File", "First Scan", "File ID")
_layout = partial(
    Layout,
    "proteome_discoverer",
    "Proteome Discoverer",
    rules=(
        Rule("contaminant", ("Contaminant",)),
        Rule(
            "of proteins that are not the master of their group",
            ("Master",),
            "(?i)candidate|none|rejected|false",
        ),
        Rule("of rejected spectra", ("PSM Ambiguity",), "(?i)rejected"),
    ),
    choose_samples=_short_names,
    channels=lambda table: rf"(?:(?P<plex>F\d+) )?(?P<channel>{REPORTER_CHANNEL}|Light|Medium|Heavy)",
)

LAYOUTS = (
    _layout(
        "protein table",
        (),
        {
            "protein": ("Accession",),
            "gene": ("Gene Symbol", "Gene"),
            "description": ("Description",),
            "confidence": (r"^Protein.FDR.Confidence",),
            "n_peptides": (
                "# Peptides",
                "Number of Peptides",
                "# Unique Peptides",
                "Number of Unique Peptides",
            ),
            "n_psms": ("# PSMs", "Number of PSMs"),
        },
        (*_ABUNDANCES, counts("PSMs", r"^(?:#|Number of|X\.)\W*PSMs\W+by.Search.Engine\W+(.+)")),
        finish=_finish_proteins,
    ),
    _layout(
        "PSM table",
        (_PEPTIDE["sequence"], _PSM_COLUMNS),
        {
            **_PEPTIDE,
            **_PRECURSOR,
            "run": ("Spectrum File",),
            "experiment": ("File ID",),
            "scan": ("First Scan",),
            "score": ("XCorr", "Ions Score", "IonScore"),
            "interference": ("Isolation Interference [%]", "Isolation Interference in Percent"),
            "signal_to_noise": ("Average Reporter S/N",),
            "n_protein_groups": ("# Protein Groups", "Number of Protein Groups"),
            "quan_info": ("Quan Info",),
        },
        (
            Quantity(
                "Abundance",
                (rf"^Abundances?\W+({REPORTER_CHANNEL}|Light|Medium|Heavy)$", rf"^X?({REPORTER_CHANNEL})$"),
                aliases=(*INTENSITY, *REPORTER),
            ),
        ),
        "psm",
        q_values=_Q_VALUES,
        finish=_name_plexes,
        verified=False,
    ),
    _layout(
        "label-free PSM table",
        (_PEPTIDE["sequence"],),
        {
            **_PEPTIDE,
            **_PRECURSOR,
            "sample": ("Spectrum File",),
            "channel": ("Quan Channel",),
            "compensation_voltage": ("Comp. Voltage [V]", "Comp Voltage in V", "Compensation Voltage"),
        },
        (
            Quantity(
                "Precursor Abundance",
                ("Precursor Abundance", "Precursor Area"),
                aliases=INTENSITY,
                repeats="highest",
            ),
        ),
        "ion",
        q_values=_Q_VALUES,
        verified=False,
    ),
    _layout(
        "peptide groups",
        (_PEPTIDE["sequence"],),
        _PEPTIDE,
        _ABUNDANCES,
        "ion",
        lacks=_PSM_COLUMNS,
        finish=_take_factors,
    ),
)
