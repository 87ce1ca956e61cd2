"""FragPipe."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

import pyarrow.compute as pc

from proteonb.io._layout.format import (
    CONTAMINANT_ID,
    DECOY_ID,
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
from proteonb.io._layout.sites import are_site_ids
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
    "compensation_voltage": ("Compensation Voltage", "CompensationVoltage"),
}
_ALIASES = {"MaxLFQ": LFQ, "Razor": INTENSITY}
_QUANTITIES = (
    Quantity(
        "MaxLFQ Intensity", ("{} MaxLFQ Intensity", "MaxLFQ Intensity"), aliases=LFQ, rests_on="{} Intensity"
    ),
    *(
        Quantity(name, (f"{{}} {name}", name), aliases=_ALIASES.get(name.partition(" ")[0], ()))
        for name in (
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


def _after(*last_fixed: str) -> Callable[[Table, dict[int, str]], dict[int, str]]:
    """Channels bear the user's own names, and are known only by standing last."""
    extra = re.compile(r"(SNR|Resolution) |Parent Intensity|RefD?Int_|(MaxPepProb|Start|End|NumberPSM)$")

    def choose(table: Table, found: dict[int, str]) -> dict[int, str]:
        start = max((at for at in map(table.find, last_fixed) if at is not None), default=len(table.headers))
        return numeric(
            table, {at: name for at, name in found.items() if at > start and not extra.match(name)}
        )

    return choose


def _name_runs(parsed: Parsed, table: Table) -> None:
    runs = parsed.features["spectrum"].astype(str).str.replace(_SCANS, "", regex=True)
    parsed.features["run"] = runs
    if len(parsed.samples) == 1 and runs.nunique() == 1:
        parsed.samples = [runs.iloc[0]]


def _spectra_to_runs(table: Table) -> None:
    if (at := table.find("Spectrum")) is not None:
        table.derive(table.headers[at], at, lambda spectra: pc.replace_substring_regex(spectra, _SCANS, ""))


def _lacks_channels(table: Table) -> bool:
    return not _PSM_CHANNELS(table, dict(enumerate(table.headers)))


def _indexes_sites(table: Table) -> bool:
    """Peptide tables have the same columns. A multi-site index has four numbers, then any localized sites."""
    ids = table.first_cells(table.find("Index") or 0)
    return are_site_ids(ids) or (bool(ids) and all(re.search(r"(_\d+){4}(_\w+)?$", cell) for cell in ids))


# A spectrum is named <run>.<first scan>.<last scan>.<charge>.
_SCANS = r"(\.\d+){3}$"
_layout = partial(
    Layout,
    "fragpipe",
    "FragPipe",
    rules=(Rule("decoy", ("Is Decoy",)), Rule("contaminant", ("Is Contaminant",))),
    choose_samples=without("Combined|Summarized"),
)

_PROTEIN_TABLE = (("Protein ID",), ("Entry Name", "Protein Probability"))
_CHANNELS = Quantity("Reporter intensity", ("Intensity {}", "{}"), aliases=REPORTER, kind="reporters")
_INTEGRATED = Quantity("Abundance", ("{}",), None, REPORTER, kind="reporters")
_PRECURSOR = Quantity("Intensity", repeats="highest")
_PSM_TABLE = (("Spectrum",), ("Peptide",), ("Retention",))
_PSM_CHANNELS = _after("Mapped Proteins", "Purity", "Quan Usage", "Is Used")
_PSM = {
    **_PEPTIDE,
    "spectrum": ("Spectrum",),
    "rt": ("Retention",),
    "modifications": ("Assigned Modifications",),
    "score": ("Hyperscore",),
    "probability": ("Probability", "PeptideProphet Probability"),
    "purity": ("Purity",),
    "unique": ("Is Unique",),
    "other_proteins": ("Mapped Proteins",),
}
_SITE = {
    "protein": ("Protein ID", "ProteinID"),
    "site": ("Index",),
    "gene": ("Gene",),
    "modified_sequence": ("Peptide",),
    "sequence_window": ("SequenceWindow",),
    "localization_probability": ("Best Localization Probability",),
}

LAYOUTS = (
    _layout(
        "combined_site tables",
        (("Index",), ("Best Localization Probability",)),
        _SITE,
        (_QUANTITIES[1], _QUANTITIES[0]),
        "site",
        rules=(Rule("decoy", ("Protein",), DECOY_ID), Rule("contaminant", ("Protein",), CONTAMINANT_ID)),
    ),
    _layout(
        "TMT-Integrator sites",
        (("Index",), ("ReferenceIntensity",)),
        _SITE,
        (_INTEGRATED,),
        "site",
        applies=_indexes_sites,
        choose_samples=_after("ReferenceIntensity"),
    ),
    _layout(
        "protein.tsv with reporter channels",
        (*_PROTEIN_TABLE, ("Razor Intensity", "Razor Assigned Modifications")),
        {
            **_PROTEIN,
            "n_peptides": ("Total Peptides",),
            "n_psms": ("Razor Spectral Count", "Total Spectral Count"),
        },
        (_CHANNELS,),
        lacks=_PEPTIDE["sequence"],
        choose_samples=_after("Indistinguishable Proteins", "Razor Observed Modifications"),
        verified=False,
    ),
    _layout(
        "combined_protein.tsv or protein.tsv",
        _PROTEIN_TABLE,
        {
            **_PROTEIN,
            "n_peptides": ("Combined Total Peptides", "Unique Stripped Peptides", "Total Peptides"),
            "n_psms": ("Combined Spectral Count", "Summarized Total Spectral Count", "Razor Spectral Count"),
        },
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
        _PSM_TABLE,
        _PSM,
        (_CHANNELS,),
        "psm",
        choose_samples=_PSM_CHANNELS,
        finish=_name_runs,
        verified=False,
    ),
    _layout(
        "label-free psm.tsv",
        _PSM_TABLE,
        _PSM,
        (_PRECURSOR,),
        "psm",
        applies=_lacks_channels,
        finish=_name_runs,
    ),
    _layout(
        "label-free psm.tsv",
        _PSM_TABLE,
        {**_PEPTIDE, "sample": ("Spectrum",), "rt": ("Retention",)},
        (_PRECURSOR,),
        "ion",
        applies=_lacks_channels,
        prepare=_spectra_to_runs,
    ),
    _layout(
        "TMT-Integrator abundances",
        (("NumberPSM",), ("ReferenceIntensity",)),
        {**_PROTEIN, "protein": ("Index",), "n_psms": ("NumberPSM",)},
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
