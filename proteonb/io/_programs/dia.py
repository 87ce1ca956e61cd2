"""Spectronaut, Skyline, OpenSWATH, PeakView, DIA-Umpire and AlphaDIA, and MSstats tables."""

from __future__ import annotations

from functools import partial

import numpy as np

from proteonb._core.messages import counted
from proteonb.io._layout.format import INTENSITY, LFQ, Layout, Parsed, Quantity, Rule, counts, numeric
from proteonb.io._layout.fragments import sum_fragments
from proteonb.io._text.table import Table


def _split_precursor(parsed: Parsed, table: Table) -> None:
    """Take the charge off Spectronaut's "_PEPTIDE_.2"."""
    parts = parsed.features["modified_sequence"].str.extract(r"^(.*)\.(\d+)$")
    if parts.notna().all(axis=None):
        parsed.features["modified_sequence"], parsed.features["charge"] = parts[0], parts[1]


def _sum_fragments(parsed: Parsed, table: Table) -> None:
    """Combine a wide table's row per fragment into a row per ion."""
    key = ["protein", "modified_sequence", "charge"]
    ions = parsed.features.groupby(key, dropna=False, sort=False).ngroup().to_numpy()
    repeated = parsed.features.duplicated(key).to_numpy()
    if not repeated.any():
        return
    fragments, runs = np.indices(parsed.values.shape).reshape(2, -1)
    shape = (ions.max() + 1, len(parsed.samples))
    sums, notes = sum_fragments(ions[fragments], fragments, runs, parsed.values.ravel(), shape)
    parsed.drop(repeated, None)
    parsed.values = sums
    parsed.notes += [f"Summed {len(ions):,} fragments into {counted(len(sums), 'ion')}.", *notes]


def _pivoted(column: str, scale: str = "linear", aliases: tuple[str, ...] = ()) -> Quantity:
    ending = column.replace(" (Settings)", r"\W+Settings\W")
    return Quantity(column, (rf"^(?:\[\d+\]\s*|X\.\d+\.\.)?(.+)\.{ending}$",), scale, aliases)


_SN_PROTEIN = {
    "protein": ("PG.ProteinGroups", "PG.ProteinAccessions", "EG.ProteinId", "PG.UniProtIds", "PG.Genes"),
    "gene": ("PG.Genes",),
    "description": ("PG.ProteinDescriptions", "PG.ProteinNames"),
}
_SN_ION = {
    **_SN_PROTEIN,
    "sequence": ("PEP.StrippedSequence", "EG.StrippedSequence"),
    "modified_sequence": (
        "EG.ModifiedSequence",
        "EG.ModifiedPeptide",
        "EG.PrecursorId",
        "FG.LabeledSequence",
        "EG.StrippedSequence",
        "PEP.StrippedSequence",
    ),
    "charge": ("FG.Charge",),
    "mz": ("FG.PrecMz",),
}
_SN_COUNTS = {
    "n_peptides": (
        "PG.NrOfStrippedSequencesIdentified (Experiment-wide)",
        "PG.NrOfStrippedSequencesUsedForQuantification (Experiment-wide)",
    )
}
_SN_SITE = {
    **_SN_PROTEIN,
    "protein": ("PTM.ProteinId", *_SN_PROTEIN["protein"]),
    "site": ("PTM.CollapseKey",),
    "residue": ("PTM.SiteAA",),
    "position": ("PTM.SiteLocation",),
    "multiplicity": ("PTM.Multiplicity",),
    "modification": ("PTM.ModificationTitle",),
    "sequence_window": ("PTM.FlankingRegion",),
}
_SN_NAMES_SITES = (("PTM.CollapseKey", "PTM.SiteLocation"),)
_SN_RUN = {"sample": ("R.FileName", "R.Label")}
_SN_DECOY = Rule("decoy", ("EG.IsDecoy",))
_spectronaut = partial(Layout, "spectronaut", "Spectronaut")
_spectronaut_report = partial(
    _spectronaut, "long report", design={"group": ("R.Condition",)}, q_values=("EG.Qvalue", "PG.Qvalue")
)
_PEAKVIEW_SAMPLE = r"^(.+?)\s*\(.+\.wiff2? \(sample \d+\).*\)$"
_MSSTATS_DESIGN = {
    "group": ("Condition", "GROUP_ORIGINAL", "GROUP"),
    "replicate": ("BioReplicate", "SUBJECT_ORIGINAL", "SUBJECT"),
    "subject": ("BioReplicate", "SUBJECT_ORIGINAL", "SUBJECT"),
    "technical_replicate": ("TechRepMixture", "TechReplicate"),
    "fraction": ("Fraction",),
    "batch": ("Mixture",),
    "file": ("Reference",),
}
_HEAVY = Rule("of heavy standards", ("IsotopeLabelType",), "(?i)^(h|heavy)$")
_SKYLINE_PROTEIN = {
    "protein": ("Protein Name", "Protein", "Protein Accession"),
    "gene": ("Protein Gene",),
    "description": ("Protein Description",),
}
_SKYLINE_ION = {
    **_SKYLINE_PROTEIN,
    "sequence": ("Peptide Sequence", "Peptide"),
    "modified_sequence": (
        "Peptide Modified Sequence",
        "Modified Sequence",
        r"^(Peptide.?)?Modified.?Sequence",
    ),
    "charge": ("Precursor Charge",),
    "mz": ("Precursor Mz",),
}
_SKYLINE_RUN = {"sample": ("Replicate Name", "Replicate", "File Name")}
_SKYLINE_SIGNATURE = (*_SKYLINE_ION["modified_sequence"], *_SKYLINE_ION["sequence"])
_skyline = partial(
    Layout,
    "skyline",
    "Skyline",
    design={
        "group": ("Condition",),
        "replicate": ("BioReplicate",),
        "subject": ("BioReplicate",),
        "file": ("File Name",),
    },
    rules=(
        Rule("decoy", ("Is Decoy",)),
        Rule("decoy", ("Protein Name", "Protein"), "^Decoys$"),
        Rule("of retention time standards", ("Standard Type",), "(?i)^irt$"),
        _HEAVY,
        Rule("of MS1 signal beside the fragments", ("Fragment Ion",), "^precursor", unless_all=True),
    ),
)

LAYOUTS = (
    _spectronaut(
        "PTM site report",
        _SN_NAMES_SITES,
        {**_SN_SITE, **_SN_RUN, "localization_probability": ("PTM.SiteProbability",)},
        (Quantity("PTM.Quantity", aliases=INTENSITY),),
        "site",
        design={"group": ("R.Condition",)},
        q_values=("PG.Qvalue",),
    ),
    _spectronaut(
        "PTM site pivot",
        _SN_NAMES_SITES,
        _SN_SITE,
        (_pivoted("PTM.Quantity", aliases=INTENSITY),),
        "site",
        cells={"localization_probability": _pivoted("PTM.SiteProbability").headers[0]},
        verified=False,
    ),
    _spectronaut_report(
        (),
        {**_SN_PROTEIN, **_SN_COUNTS, **_SN_RUN},
        (
            Quantity("PG.Quantity", aliases=(*LFQ, *INTENSITY)),
            Quantity("PG.MS2Quantity"),
            Quantity("PG.MS1Quantity"),
        ),
        rules=(_SN_DECOY,),
        peptides=_SN_ION["sequence"],
    ),
    _spectronaut_report(
        (_SN_ION["modified_sequence"],),
        {**_SN_ION, **_SN_RUN, "rt_minutes": ("EG.ApexRT", "EG.MeanApexRT")},
        (
            Quantity("FG.Quantity", aliases=INTENSITY),
            *map(Quantity, ("EG.TotalQuantity (Settings)", "FG.NormalizedTotalPeakArea", "FG.TotalPeakArea")),
            *map(Quantity, ("FG.MS2Quantity", "FG.MS2RawQuantity", "FG.MS1Quantity")),
            Quantity("F.NormalizedPeakArea", repeats="sum"),
            Quantity("F.PeakArea", repeats="sum"),
        ),
        "ion",
        rules=(
            _SN_DECOY,
            Rule("that Spectronaut imputed", ("EG.IsImputed",)),
            Rule("of fragments excluded from quantification", ("F.ExcludedFromQuantification",)),
        ),
        fragments=("F.FrgIon", "F.FrgType", "F.FrgNum", "F.FrgLossType", "F.Charge"),
        finish=_split_precursor,
    ),
    _spectronaut(
        "protein pivot",
        (),
        {**_SN_PROTEIN, **_SN_COUNTS},
        (
            _pivoted("PG.Quantity", aliases=(*LFQ, *INTENSITY)),
            *map(_pivoted, ("PG.MS2Quantity", "PG.MS1Quantity")),
            _pivoted("PG.Log2Quantity", "log2"),
            _pivoted("PG.IBAQ", aliases=("iBAQ",)),
        ),
        peptides=(r".+\.PG\.NrOfStrippedSequences(Identified|UsedForQuantification)",),
    ),
    _spectronaut(
        "peptide pivot",
        (_SN_ION["modified_sequence"],),
        _SN_ION,
        tuple(map(_pivoted, ("EG.TotalQuantity (Settings)", "FG.Quantity", "PEP.Quantity"))),
        "ion",
        finish=_split_precursor,
        verified=False,
    ),
    Layout(
        "openswath",
        "OpenSWATH",
        "PyProphet or TRIC export",
        (("transition_group_id", "peak_group_rank"), ("FullPeptideName", "FullUniModPeptideName")),
        {
            "protein": ("ProteinName",),
            "sample": ("filename", "align_origfilename", "run_id"),
            "sequence": ("Sequence",),
            "modified_sequence": ("FullPeptideName", "FullUniModPeptideName"),
            "charge": ("Charge",),
            "mz": ("m/z",),
            "rt": ("RT",),
        },
        (Quantity("Intensity"),),
        "ion",
        rules=(
            Rule("decoy", ("decoy",)),
            Rule("of lower-ranked peak groups", ("peak_group_rank",), r"^([2-9]|\d\d)"),
        ),
        q_values=("m_score",),
    ),
    Layout(
        "msstats",
        "MSstats",
        "input table",
        (("PeptideSequence", "PeptideModifiedSequence"), ("Run",)),
        {
            "protein": ("ProteinName",),
            "sample": ("Run",),
            "channel": ("Channel",),
            "modified_sequence": ("PeptideModifiedSequence", "PeptideSequence"),
            "charge": ("PrecursorCharge", "Charge"),
        },
        (Quantity("Intensity", repeats="sum"),),
        "ion",
        fragments=("FragmentIon", "ProductCharge"),
        design=_MSSTATS_DESIGN,
        rules=(_HEAVY,),
    ),
    Layout(
        "msstats",
        "MSstats",
        "protein summary",
        (("GROUP", "GROUP_ORIGINAL", "BioReplicate"),),
        {"protein": ("Protein",), "sample": ("originalRUN", "Run"), "channel": ("Channel",)},
        (Quantity("LogIntensities", scale="log2"), Quantity("Abundance", scale=None)),
        lacks=("PEPTIDE", "FEATURE"),
        design=_MSSTATS_DESIGN,
        verified=False,
    ),
    _skyline(
        "report",
        (_SKYLINE_SIGNATURE,),
        {
            **_SKYLINE_ION,
            **_SKYLINE_RUN,
            "rt_minutes": ("Best Retention Time", "Peptide Retention Time", "Retention Time"),
        },
        (
            *(Quantity(name, aliases=INTENSITY) for name in ("Total Area Fragment", "Total Area")),
            Quantity("Area", aliases=INTENSITY, repeats="sum"),
            *map(Quantity, ("Total Area MS1", "Normalized Area")),
        ),
        "ion",
        fragments=("Fragment Ion", "Product Charge", "Product Mz", "Losses"),
        q_values=("Detection Q Value", "annotation_QValue"),
    ),
    _skyline(
        "report with protein abundances",
        (),
        {**_SKYLINE_PROTEIN, **_SKYLINE_RUN},
        (Quantity("Protein Abundance", aliases=INTENSITY),),
        peptides=_SKYLINE_ION["sequence"],
        verified=False,
    ),
    _skyline(
        "report pivoted by replicate",
        (_SKYLINE_SIGNATURE,),
        _SKYLINE_ION,
        tuple(
            Quantity(name, (f"{{}} {name}",), aliases=INTENSITY)
            for name in ("Total Area Fragment", "Total Area", "Total Area MS1", "Normalized Area")
        ),
        "ion",
        lacks=_SKYLINE_RUN["sample"],
        cells={"rt_minutes": "{} Best Retention Time"},
        verified=False,
    ),
    Layout(
        "peakview",
        "PeakView",
        "protein areas",
        (),
        {"protein": ("Protein",)},
        (Quantity("Area", (_PEAKVIEW_SAMPLE,), aliases=INTENSITY),),
        lacks=("Peptide",),
        verified=False,
    ),
    Layout(
        "peakview",
        "PeakView",
        "ion or peptide areas",
        (("Peptide",), ("Precursor MZ",), ("Precursor Charge",), ("Fragment MZ", _PEAKVIEW_SAMPLE)),
        {
            "protein": ("Protein",),
            "modified_sequence": ("Peptide",),
            "charge": ("Precursor Charge",),
            "mz": ("Precursor MZ",),
            "rt_minutes": ("RT",),
        },
        (Quantity("Area", (_PEAKVIEW_SAMPLE, "{}"), aliases=INTENSITY),),
        "ion",
        lacks=("Decoy",),  # The worksheets of scores and FDRs.
        other_columns=("Fragment MZ", "Fragment Charge", "Ion Type", "Residue"),
        choose_samples=numeric,
        finish=_sum_fragments,
        verified=False,
    ),
    Layout(
        "diaumpire",
        "DIA-Umpire",
        "protein summary",
        (),
        {"protein": ("Protein Key",)},
        (
            Quantity(
                "Top peptides and fragments",
                (r"^(.+)_Top\d+(?:pep)?\W?Top\d+.*$",),
                aliases=("Top6pep/Top6fra", *INTENSITY),
            ),
            Quantity("MS1 iBAQ", ("{}_MS1_iBAQ",), aliases=("iBAQ",)),
            counts("PSMs", "{}_PSMs"),
        ),
    ),
    Layout(
        "alphadia",
        "AlphaDIA",
        "protein matrix",
        (),
        {"protein": ("pg", "pg.name")},
        (Quantity("LFQ", ("{}",), aliases=(*LFQ, *INTENSITY)),),
        lacks=("run", "raw.name", "sequence", "precursor.sequence", "mod_seq_hash", "mod_seq_charge_hash"),
        choose_samples=numeric,
    ),
    Layout(
        "alphadia",
        "AlphaDIA",
        "precursor table",
        (("pg_qval",),),
        {"protein": ("pg", "pg.name"), "gene": ("genes", "pg.genes"), "sample": ("run", "raw.name")},
        (Quantity("LFQ", ("pg.intensity", "intensity"), aliases=(*LFQ, *INTENSITY)),),
        rules=(Rule("decoy", ("decoy", "precursor.decoy")),),
        peptides=("sequence", "precursor.sequence"),
        q_values=("qval", "precursor.qval", "pg_qval"),
        verified=False,
    ),
)
