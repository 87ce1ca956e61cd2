"""DIA-NN."""

from __future__ import annotations

from functools import partial

from proteonb.io._layout.format import INTENSITY, LFQ, Layout, Quantity, Rule, numeric

_PROTEIN = {
    "protein": ("Protein.Group",),
    "gene": ("Genes",),
    "description": ("First.Protein.Description", "Protein.Names"),
}
_ION = {
    **_PROTEIN,
    "sequence": ("Stripped.Sequence",),
    "modified_sequence": ("Modified.Sequence",),
    "charge": ("Precursor.Charge",),
    "mz": ("Precursor.Mz",),
    "proteotypic": ("Proteotypic",),
}
_RUN = {"sample": ("Run", "File.Name"), "channel": ("Channel",)}
_ANNOTATION = ("Protein.Ids", "Protein.Names", "N.Sequences", "N.Proteotypic.Sequences", "Precursor.Id")
_matrix = partial(Layout, "diann", "DIA-NN", other_columns=_ANNOTATION, choose_samples=numeric)
_report = partial(
    Layout,
    "diann",
    "DIA-NN",
    "report",
    design={"file": ("File.Name",)},
    rules=(Rule("decoy", ("Decoy",)),),
    q_values=tuple(f"{scope}{kind}Q.Value" for scope in ("", "Global.", "Lib.") for kind in ("", "PG.")),
)

LAYOUTS = (
    _report(
        (),
        {**_PROTEIN, **_RUN},
        (
            Quantity("PG.MaxLFQ", aliases=LFQ),
            Quantity("PG.Normalised"),
            Quantity("PG.Quantity", aliases=INTENSITY),
            Quantity("PG.TopN"),
        ),
    ),
    _report(
        (("Modified.Sequence", "Stripped.Sequence"), ("Precursor.Charge",)),
        {**_ION, **_RUN, "rt_minutes": ("RT",)},
        (
            Quantity("Precursor.Normalised"),
            Quantity("Precursor.Quantity", aliases=INTENSITY),
            Quantity("Ms1.Normalised"),
            Quantity("Ms1.Area"),
        ),
        "ion",
    ),
    _matrix(
        "protein matrix",
        (("Protein.Names", "First.Protein.Description", "Protein.Ids", r"^Protein\.Group$"),),
        {**_PROTEIN, "n_peptides": ("N.Sequences",)},
        (Quantity("MaxLFQ", ("{}",), aliases=(*LFQ, "PG.MaxLFQ")),),
        lacks=("Precursor.Id", "Modified.Sequence", "Run", "File.Name"),
    ),
    _matrix(
        "precursor matrix",
        (("Precursor.Id",), ("Modified.Sequence",)),
        _ION,
        (Quantity("Precursor.Normalised", ("{}",)),),
        "ion",
        lacks=("Run", "File.Name"),
        verified=False,
    ),
)
