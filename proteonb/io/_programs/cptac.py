"""The reports of CPTAC's Common Data Analysis Pipeline."""

from __future__ import annotations

from functools import partial

from proteonb.io._layout.format import INTENSITY, Layout, Quantity, Rule, counts, without

_layout = partial(
    Layout,
    "cptac",
    "CPTAC",
    rules=(Rule("that summarize each sample", ("Gene",), "^(Mean|Median|StdDev)$"),),
    choose_samples=without("Total"),
)
_OWN_COLUMNS = ("NCBIGeneID", "Authority", r"^.+Unshared.(Log.Ratio|Peptides|Area|Spectral.Counts)$")
_GENE = {"protein": ("Gene",), "gene": ("Gene",), "description": ("Description",), "members": ("Proteins",)}
_RATIOS = tuple(
    Quantity(name, (f"{{}} {name}",), "log2", kind="ratios") for name in ("Log Ratio", "Unshared Log Ratio")
)

LAYOUTS = (
    _layout(
        "site ratios",
        (),
        {"protein": (r"^\w+site$",), "gene": ("Gene",), "modified_sequence": ("Peptide",)},
        _RATIOS[:1],
        "site",
        verified=False,
    ),
    _layout("gene ratios", (_OWN_COLUMNS,), _GENE, _RATIOS, verified=False),
    _layout(
        "summary",
        (_OWN_COLUMNS,),
        {**_GENE, "n_peptides": ("Distinct Peptides",), "n_psms": ("Spectral Counts",)},
        (
            *(Quantity(name, (f"{{}} {name}",), aliases=INTENSITY) for name in ("Area", "Unshared Area")),
            *(counts(name, f"{{}} {name}") for name in ("Spectral Counts", "Unshared Spectral Counts")),
            *(
                Quantity(name, (f"{{}} {name}",), "counts")
                for name in ("Distinct Peptides", "Unshared Peptides")
            ),
        ),
        other_columns=("Spectral Counts", "Distinct Peptides", "Unshared Peptides"),
    ),
)
