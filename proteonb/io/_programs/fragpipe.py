"""FragPipe."""

from __future__ import annotations

import re
from functools import partial

from proteonb.io._layout.format import (
    INTENSITY,
    LFQ,
    REPORTER,
    Layout,
    Parsed,
    Quantity,
    Rule,
    counts,
    numeric,
    without,
)
from proteonb.io._text.table import Table

_PROTEIN = {
    "protein": ("Protein",),
    "gene": ("Gene", "Gene Names"),
    "description": ("Description", "Protein Description"),
}
_PEPTIDE = {
    **_PROTEIN,
    "sequence": ("Peptide Sequence", "Peptide", "Sequence"),
    "modified_sequence": ("Modified Sequence", "Modified Peptide"),
    "charge": ("Charge", "Charges"),
    "mz": ("M/Z", "Calculated M/Z", "Observed M/Z"),
}
_ALIASES = {"MaxLFQ": LFQ, "Razor": INTENSITY}
_QUANTITIES = (
    *(
        Quantity(name, (f"{{}} {name}", name), aliases=_ALIASES.get(name.partition(" ")[0], ()))
        for name in (
            "MaxLFQ Intensity",
            "Intensity",
            "Razor Intensity",
            "Unique Intensity",
            "Total Intensity",
            "MaxLFQ Unique Intensity",
            "MaxLFQ Total Intensity",
        )
    ),
    *(
        counts(name, f"{{}} {name}", name)
        for name in (
            "Spectral Count",
            "Razor Spectral Count",
            "Unique Spectral Count",
            "Total Spectral Count",
        )
    ),
)


def _after(*last_fixed: str) -> partial[dict[int, str]]:
    return partial(_following, last_fixed)


def _following(last_fixed: tuple[str, ...], table: Table, found: dict[int, str]) -> dict[int, str]:
    """Channels bear the user's own names, and are known only by standing last."""
    start = max(
        (at for name in last_fixed if (at := table.find(name)) is not None), default=len(table.headers)
    )
    extra = r"(SNR|Resolution) |Parent Intensity|RefD?Int_"
    return numeric(
        table, {at: name for at, name in found.items() if at > start and not re.match(extra, name)}
    )


def _name_runs(parsed: Parsed, table: Table) -> None:
    parsed.features["run"] = (
        parsed.features["spectrum"].astype(str).str.replace(r"(\.\d+){3}$", "", regex=True)
    )


_layout = partial(
    Layout,
    "fragpipe",
    "FragPipe",
    rules=(Rule("decoy", ("Is Decoy",)), Rule("contaminant", ("Is Contaminant",))),
    choose_samples=without("Combined|Summarized"),
)

_PROTEIN_TABLE = (("Protein ID",), ("Entry Name", "Protein Probability"))
_CHANNELS = Quantity("Reporter intensity", ("Intensity {}", "{}"), aliases=REPORTER)
_INTEGRATED = Quantity("Abundance", ("{}",), None, REPORTER)

LAYOUTS = (
    _layout(
        "protein.tsv with reporter channels",
        (*_PROTEIN_TABLE, ("Razor Intensity", "Razor Assigned Modifications")),
        {**_PROTEIN, "n_peptides": ("Total Peptides",)},
        (_CHANNELS,),
        lacks=_PEPTIDE["sequence"],
        choose_samples=_after("Indistinguishable Proteins", "Razor Observed Modifications"),
        verified=False,
    ),
    _layout(
        "combined_protein.tsv or protein.tsv",
        _PROTEIN_TABLE,
        {**_PROTEIN, "n_peptides": ("Combined Total Peptides", "Unique Stripped Peptides", "Total Peptides")},
        _QUANTITIES,
        lacks=_PEPTIDE["sequence"],
    ),
    _layout(
        "combined_ion.tsv or combined_peptide.tsv",
        (("Protein ID", "Mapped Proteins"), _PEPTIDE["sequence"]),
        _PEPTIDE,
        (_QUANTITIES[1], _QUANTITIES[0], _QUANTITIES[7]),
        "ion",
        lacks=("Spectrum",),
        cells={"rt": "{} Apex Retention Time"},
    ),
    _layout(
        "psm.tsv",
        (("Spectrum",), ("Peptide",), ("Retention",)),
        {
            **_PEPTIDE,
            "spectrum": ("Spectrum",),
            "rt": ("Retention",),
            "modifications": ("Assigned Modifications",),
            "score": ("Hyperscore",),
            "probability": ("Probability", "PeptideProphet Probability"),
            "purity": ("Purity",),
            "unique": ("Is Unique",),
            "other_proteins": ("Mapped Proteins",),
        },
        (_CHANNELS,),
        "psm",
        choose_samples=_after("Mapped Proteins", "Purity", "Quan Usage", "Is Used"),
        finish=_name_runs,
        verified=False,
    ),
    _layout(
        "TMT-Integrator abundances",
        (("NumberPSM",), ("ReferenceIntensity",)),
        {**_PROTEIN, "protein": ("Index",)},
        (_INTEGRATED,),
        choose_samples=_after("ReferenceIntensity"),
        verified=False,
    ),
    _layout(
        "TMT-Integrator peptides",
        (("Peptide",), ("ReferenceIntensity",)),
        {"protein": ("ProteinID",), "gene": ("Gene",), "modified_sequence": ("Peptide",)},
        (_INTEGRATED,),
        "ion",
        lacks=("NumberPSM",),
        choose_samples=_after("ReferenceIntensity"),
        verified=False,
    ),
)
