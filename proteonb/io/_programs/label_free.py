"""PEAKS, Proline, Progenesis, OpenMS, Sage, FlashLFQ, AlphaPept, MFPaQ and Proteios SE."""

from __future__ import annotations

import re
from functools import partial

from proteonb._core.sheet import run_names
from proteonb.io._layout.format import (
    FALSE,
    INTENSITY,
    LFQ,
    Layout,
    Parsed,
    Quantity,
    Rule,
    counts,
    numeric,
    without,
)
from proteonb.io._layout.two_rows import spread
from proteonb.io._programs.common import containing, one_row_per_group
from proteonb.io._text.table import Table


def _before_profile(table: Table, found: dict[int, str]) -> dict[int, str]:
    """After PEAKS's sample profile come the groups' values, headed like samples."""
    end = table.find("Sample Profile (Ratio)")
    return {at: name for at, name in found.items() if end is None or at < end}


def _spans(table: Table, rows_above: int) -> list[str]:
    return spread(
        table.preamble[-rows_above] if len(table.preamble) >= rows_above else [], len(table.headers)
    )


def _progenesis_headers(table: Table) -> list[str]:
    blocks = _spans(table, 2 if any("abundance" in cell.lower() for cell in _spans(table, 2)) else 1)
    return [f"{block}: {header}" for block, header in zip(blocks, table.headers, strict=True)]


def _progenesis_groups(parsed: Parsed, table: Table) -> None:
    conditions = dict(reversed(list(zip(table.headers, _spans(table, 1), strict=True))))
    groups = [conditions[header] for header in parsed.aliases]
    if all(groups) and not any("abundance" in group.lower() for group in groups):
        parsed.design["group"] = groups


def _openms_names(table: Table, found: dict[int, str]) -> dict[int, str]:
    """The samples' names stand only in a comment."""
    comments = " ".join(" ".join(row) for row in table.preamble if "Files/samples" in row[0])
    files = dict(re.findall(r"(\d+): '([^']+)'", comments))
    names = {at: files.get(name.removeprefix("sample").strip("_"), name) for at, name in found.items()}
    return (
        dict(zip(names, run_names(list(names.values())), strict=True))
        if len(set(names.values())) == len(names)
        else found
    )


def _paired_with_lfq(table: Table, found: dict[int, str]) -> dict[int, str]:
    return {at: name for at, name in found.items() if {name, f"{name}_LFQ"} <= set(table.headers)}


def _doubt_columns(parsed: Parsed, table: Table) -> None:
    parsed.notes.append("MFPaQ's intensity columns follow no pattern: name the samples in a sample sheet.")


_PROGENESIS = (
    Quantity("Normalized abundance", (r"^Normali[sz]ed.abundance: (.+)",), aliases=("normalized",)),
    Quantity("Raw abundance", ("Raw abundance {}",), aliases=("raw", *INTENSITY)),
    counts("Spectral counts", "Spectral counts {}"),
)
_progenesis = partial(
    Layout,
    "progenesis",
    "Progenesis",
    relabel=_progenesis_headers,
    choose_samples=numeric,
    finish=_progenesis_groups,
)
_OPENMS = (Quantity("abundance", ("abundance_{}", "abundance"), None, INTENSITY),)
_openms = partial(Layout, "openms", "OpenMS", choose_samples=_openms_names)
_ACCESSION = {"protein": ("Accession",), "description": ("Description",)}

LAYOUTS = (
    Layout(
        "peaks",
        "PEAKS",
        "protein table",
        (("Protein Group",), ("#Unique", "-10lgP", "Significance")),
        {**_ACCESSION, "gene": ("Gene",), "protein_group": ("Protein Group",), "n_peptides": ("#Peptides",)},
        (
            Quantity("Area", ("Area {}", "{} Area", "Area"), aliases=INTENSITY),
            Quantity("Intensity", ("Intensity {}", "{} Intensity")),
            counts("#Spec", "#Spec {}", "#Spec"),
        ),
        lacks=("Peptide",),
        choose_samples=_before_profile,
        rules=(Rule("that do not lead their protein group", ("Top",), FALSE),),
        finish=one_row_per_group,
    ),
    Layout(
        "peaks",
        "PEAKS",
        "peptide or feature table",
        (("Peptide",), ("-10lgP", "Significance")),
        {
            "protein": ("Accession", "Protein Accession"),
            "modified_sequence": ("Peptide",),
            "charge": ("z",),
            "mz": ("m/z",),
            "rt_minutes": ("RT mean", "RT"),
        },
        (
            Quantity("Area", ("Area {}", "{} Area", "Area"), aliases=INTENSITY),
            Quantity("Normalized Area", ("{} Normalized Area",), aliases=("normalized",)),
            Quantity("Intensity", ("Intensity {}", "{} Intensity")),
        ),
        "ion",
        other_columns=("Avg. Area", "Avg. Intensity"),
        choose_samples=_before_profile,
        verified=False,
    ),
    Layout(
        "proline",
        "Proline",
        "protein sets",
        (("protein_set_id", "protein_set_score"),),
        {**_ACCESSION, "gene": ("gene_name",), "n_peptides": ("#peptides",)},
        (
            Quantity("abundance", ("abundance_{}",), aliases=("normalized",)),
            Quantity("raw_abundance", ("raw_abundance_{}",), aliases=("raw", *INTENSITY)),
            counts("psm_count", "psm_count_{}"),
        ),
        lacks=("sequence",),
        verified=False,
    ),
    _progenesis(
        "protein table",
        (),
        {**_ACCESSION, "n_peptides": ("Peptide count",)},
        _PROGENESIS,
        lacks=("Sequence",),
    ),
    _progenesis(
        "peptide ion table",
        (("Sequence",),),
        {
            **_ACCESSION,
            "sequence": ("Sequence",),
            "modifications": ("Modifications",),
            "charge": ("Charge",),
            "mz": ("m/z",),
            "rt_minutes": ("Retention time (min)",),
        },
        _PROGENESIS,
        "ion",
        rules=(Rule("that Progenesis does not use in quantitation", ("Use in quantitation",), FALSE),),
        verified=False,
    ),
    _openms(
        "ProteinQuantifier proteins",
        (("n_proteins",), ("protein_score",)),
        {"protein": ("protein",), "n_peptides": ("n_peptides",)},
        _OPENMS,
    ),
    _openms(
        "ProteinQuantifier peptides",
        (("n_proteins",), ("peptide",)),
        {"protein": ("protein",), "modified_sequence": ("peptide",), "charge": ("charge",)},
        _OPENMS,
        "ion",
        verified=False,
    ),
    _openms(
        "feature table",
        (("Peptide", "peptide_0", "sequence"), (r"^width[_.]",)),
        {
            "protein": ("Protein", "protein_0", "accessions"),
            "modified_sequence": ("Peptide", "peptide_0", "sequence"),
            "charge": ("Charge", "charge_cf"),
            "mz": ("mz_cf", r"^mz"),
            "rt": ("rt_cf", r"^#?rt"),
        },
        (Quantity("intensity", ("intensity_{}",)),),
        "ion",
        choose_samples=without("cf"),
        verified=False,
    ),
    Layout(
        "sage",
        "Sage",
        "lfq.tsv",
        (("peptide",), ("spectral_angle",)),
        {"protein": ("proteins",), "modified_sequence": ("peptide",), "charge": ("charge",)},
        (Quantity("Intensity", ("{}",), aliases=LFQ),),
        "ion",
        other_columns=("score", "spectral_angle"),
        choose_samples=numeric,
        q_values=("q_value",),
    ),
    Layout(
        "flashlfq",
        "FlashLFQ",
        "table of peaks",
        (("Full Sequence",), ("Base Sequence",)),
        # A peak spans the charge states, so a row is a modified sequence.
        {
            "protein": ("Protein Group",),
            "sample": ("File Name",),
            "sequence": ("Base Sequence",),
            "modified_sequence": ("Full Sequence",),
            "rt_minutes": ("Peak RT Apex",),
        },
        (Quantity("Peak intensity", aliases=INTENSITY, repeats="highest"),),
        "ion",
        rules=(
            Rule("decoy", ("Decoy Peptide",)),
            Rule("of decoy transfers between runs", ("Random RT",)),
            Rule("of peaks that several peptides share", ("Full Sequence",), r"\|"),
        ),
        q_values=("PIP Q-Value",),
        verified=False,
    ),
    Layout(
        "alphapept",
        "AlphaPept",
        "protein table",
        (),
        {"protein": ("", "Unnamed: 0", "protein_group")},
        (Quantity("LFQ", ("{}_LFQ",), aliases=LFQ), Quantity("Intensity", ("{}",))),
        choose_samples=_paired_with_lfq,
    ),
    Layout(
        "mfpaq",
        "MFPaQ",
        "spectral counts",
        (),
        _ACCESSION,
        (counts("SPEC_COUNT", *containing("SPEC_COUNT[:.]")),),
        verified=False,
    ),
    Layout(
        "mfpaq",
        "MFPaQ",
        "intensities",
        (("#QPep",), ("#IPep",)),
        _ACCESSION,
        (Quantity("Intensity", ("{}",)),),
        other_columns=("#QPep", "#IPep", "^Coverage", "Score", "Mass", "MW"),
        choose_samples=numeric,
        finish=_doubt_columns,
        verified=False,
    ),
    Layout(
        "proteios",
        "Proteios SE",
        "protein table",
        (("e-Value",), ("Score Type",)),
        {"protein": ("Protein Id",), "description": ("Description",)},
        (Quantity("Total Intensity", containing("Total.Intensity"), aliases=INTENSITY),),
        verified=False,
    ),
)
