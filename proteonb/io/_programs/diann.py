"""DIA-NN."""

from __future__ import annotations

import re
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from proteonb.io._layout.format import INTENSITY, LFQ, Layout, Parsed, Quantity, Rule, numeric
from proteonb.io._text.table import Table

# plexDIA's labels name the reagent, the residue and the channel, as in "(mTRAQ-K-4)" or "(SILAC-R-H)".
_LABEL = r"\((?P<reagent>[A-Za-z]\w*)-[A-Zn]-(?P<channel>\w+)\)|\((?P<old>mTRAQ)(?P<shift>[048])\)"


def _channels_from_labels(table: Table) -> None:
    """Before version 1.9, only the sequence names the channel. An ion is the same in every channel."""
    sequences, stated = table.find(("Modified.Sequence", "Precursor.Id")), table.find("Channel")
    if sequences is None or not any(re.search(_LABEL, cell) for cell in table.first_cells(sequences)):
        return

    def channel(cells: pa.Array) -> pa.Array:
        found = pc.extract_regex(cells, _LABEL)
        parts = (pc.struct_field(found, name) for name in ("channel", "shift"))
        return pc.binary_join_element_wise(*parts, "").fill_null(_UNLABELLED)

    if stated is None or not table.first_cells(stated):
        table.derive("Channel" if stated is None else table.headers[stated], sequences, channel)
    table.derive(
        table.headers[sequences],
        sequences,
        lambda cells: pc.replace_substring_regex(cells, _LABEL, r"(\1\3)"),
    )


def _drop_unlabelled(parsed: Parsed, table: Table) -> None:
    """A peptide without a label holds the sum of all channels."""
    labelled = [channel != _UNLABELLED for channel in parsed.design.get("channel", [])]
    if not all(labelled):
        parsed.keep_samples(labelled)
        parsed.drop(np.isfinite(parsed.values).sum(axis=1) == 0, "without a label")


_UNLABELLED = "unlabelled"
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
    q_values=(
        *(f"{scope}{kind}Q.Value" for scope in ("", "Global.", "Lib.") for kind in ("", "PG.")),
        "Channel.Q.Value",
    ),
    run_q_value=("PG.Q.Value", ("Global.PG.Q.Value", "Lib.PG.Q.Value")),
    prepare=_channels_from_labels,
    finish=_drop_unlabelled,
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
        peptides=("Stripped.Sequence",),
    ),
    _report(
        (("Modified.Sequence", "Stripped.Sequence"), ("Precursor.Charge",)),
        {**_ION, **_RUN, "rt_minutes": ("RT",)},
        (
            Quantity("Precursor.Normalised"),
            Quantity("Precursor.Quantity", aliases=INTENSITY),
            Quantity("Ms1.Normalised"),
            *map(Quantity, ("Ms1.Area", "Precursor.Translated", "Ms1.Translated")),
        ),
        "ion",
    ),
    Layout(
        "diann",
        "DIA-NN",
        "site report",
        (("Residue",), ("Site",), ("Probability",), ("Precursor.Id", "Precursor.Lib.Index")),
        {
            **_RUN,
            "protein": ("Protein",),
            "residue": ("Residue",),
            "position": ("Site",),
            "modification": ("Modification",),
            "localization_probability": ("Probability",),
        },
        # As in DIA-NN's site matrices, a site's value is its strongest precursor that is well localized.
        tuple(Quantity(name, aliases=INTENSITY, repeats="highest") for name in ("Intensity", "Fragment.Sum")),
        "site",
        rules=(
            Rule("of further members of a protein group", ("Protein.Index.In.Group",), "^[1-9]"),
            Rule("of modified termini", ("Residue",), "^[nc]$"),
        ),
        localizes_rows=True,
        verified=False,
    ),
    _matrix(
        "site matrix",
        (("Residue",), ("Site",), (r"^Protein\.Names$", r"^Gene\.Names$")),
        {
            "protein": ("Protein",),
            "residue": ("Residue",),
            "position": ("Site",),
            "gene": ("Gene.Names",),
            "description": ("Protein.Names",),
            "sequence_window": ("Sequence",),
        },
        (Quantity("Intensity", ("{}",)),),
        "site",
        verified=False,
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
