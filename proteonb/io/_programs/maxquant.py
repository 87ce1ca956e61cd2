"""MaxQuant."""

from __future__ import annotations

import re
from functools import partial

from proteonb.io._layout.format import FLAG_COLUMNS, INTENSITY, LFQ, REPORTER, Layout, Quantity, counts
from proteonb.io._layout.sites import without_multiplicity
from proteonb.io._layout.unused import unknown_numbers
from proteonb.io._text.table import Table


def _without_totals(table: Table, found: dict[int, str]) -> dict[int, str]:
    """Leave out the sums over experiments and over labels, which are headed like samples."""
    names = {at: without_multiplicity(name) for at, name in found.items() if name.lower() != "peptides"}
    header = table.headers[next(iter(found))].lower()
    if header.startswith("reporter"):
        patterns = [r"\d+[ .].+"]
    elif header.startswith("ratio"):
        patterns = [".+"]
        if not any(names.values()) and table.find(r"^Intensity.H[ .]\w") is not None:
            return {}
    elif table.find(r"^Ratio.[HM].[LM]") is not None or _has_labels(set(names.values())):
        patterns = [r"[LMH][ .].+", "[LMH]", ".+"]
    else:
        patterns = [".+"]
    finest = ([at for at, name in names.items() if re.fullmatch(pattern, name)] for pattern in patterns)
    return {at: found[at] for at in next(filter(None, finest), list(names))}


def _channels(table: Table) -> str | None:
    """Without labels, "L 1" and "H 1" are the user's own names."""
    if table.find(r"^Reporter.intensity") is not None:
        return r"(?P<channel>\d\d?)(?:[ .](?P<plex>.+))?"
    labelled = table.find((r"^Ratio.[HM].[LM]", r"^Intensity.H$")) is not None
    return r"(?P<channel>[LMH])(?:[ .](?P<plex>.+))?" if labelled else None


def _has_labels(names: set[str]) -> bool:
    """Tell SILAC without its ratios: an experiment's sum stands beside its light and its heavy part."""
    return any({f"L{mark}{name}", f"H{mark}{name}"} <= names for name in names for mark in " .")


def _keeps_own_headers(table: Table) -> bool:
    """Tell a site table from a supplement that has its annotations, but only a total of its quantities."""
    per_sample = table.find(r"^(Intensity|Reporter.intensity|Ratio.[HM].[LM])[ .]\w")
    return per_sample is not None or len(unknown_numbers(table)) < 2


def _ratios(suffix: str = "", sample: str = r"(?:[\s.]+(?!.*___\d$)(.+))?") -> list[Quantity]:
    """Declare the ratios between labels, the normalized first. Three labels give three per experiment."""
    others = (
        r"normali[sz]ed|variability|count|iso.count|type|shift|localized|nmods|unmod|significance|by.prot"
    )
    quantities = []
    for state, stem in ((" normalized", ".normali[sz]ed"), ("", "")):
        aliases = ("ratio", "ratios", "SILAC") if state else ()
        names = {labels: f"Ratio {labels}{state}{suffix}" for labels in ("M/L", "H/L", "H/M")}
        ratio = partial(Quantity, scale="ratio", aliases=aliases, kind="ratios")
        quantities.append(ratio(f"Ratios{state}{suffix}", combines=tuple(names.items())))
        for labels in ("H/L", "M/L", "H/M"):
            header = rf"^Ratio.{labels[0]}.{labels[2]}{stem}(?![\s.]+(?:{others})){sample}$"
            quantities.append(ratio(names[labels], (header,)))
    return quantities


def _site_quantities(suffix: str, ending: str) -> list[Quantity]:
    """Declare a site table's quantities. `ending` is a look-ahead that tells "___1" columns from sums."""
    return [
        _reporter(
            f"Reporter intensity corrected{suffix}", (rf"^{ending}Reporter.intensity.corrected.(\d.*)",)
        ),
        _reporter(f"Reporter intensity{suffix}", (rf"^{ending}Reporter.intensity.(\d.*)",)),
        *_ratios(suffix, rf"(?:[\s.]+|(?=___)|$){ending}(.*)"),
        Quantity(f"Intensity{suffix}", (rf"^{ending}Intensity(?:[\s.]+|(?=___)|_|$)(.*)",)),
    ]


_reporter = partial(Quantity, aliases=REPORTER, kind="reporters")
_REPORTERS = (
    _reporter("Reporter intensity corrected", (r"^Reporter.intensity.corrected.(\d.*)",)),
    _reporter(
        "Reporter intensity", (r"^Reporter.intensity.(\d.*)", r"^Reporter.intensity.not.corrected.(\d.*)")
    ),
)
_LABEL_FREE = (
    Quantity("LFQ intensity", ("LFQ intensity {}",), aliases=LFQ, rests_on="Intensity {}"),
    Quantity("Intensity", ("Intensity {}", "Intensity")),
    Quantity("iBAQ", ("iBAQ {}", "iBAQ")),
    Quantity("Top3", ("Top3 {}",)),
    counts("MS/MS count", "MS/MS count {}", "MS/MS count"),
)
_NAMES = {
    "gene": ("Gene names", "Gene name", "Genes", "Gene"),
    "description": ("Protein names", "Fasta headers"),
}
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
    channels=_channels,
)

LAYOUTS = (
    _layout(
        "site table",
        (("Localization prob",), ("Amino acid",), ("Position", "Positions within proteins")),
        {
            "protein": ("Protein", "Proteins", "Leading proteins"),
            "residue": ("Amino acid",),
            "position": ("Position", "Positions within proteins"),
            "multiplicity": ("Multiplicity",),
            **_NAMES,
            "proteins": ("Proteins",),
            "sequence_window": ("Sequence window",),
            "localization_probability": ("Localization prob",),
        },
        (*_site_quantities(" by multiplicity", r"(?=.*___\d$)"), *_site_quantities("", r"(?!.*___\d$)")),
        "site",
        applies=_keeps_own_headers,
        choose_samples=_without_totals,
    ),
    _layout(
        "proteinGroups.txt",
        (),
        {
            "protein": ("Protein IDs", "Majority protein IDs"),
            **_NAMES,
            "n_peptides": (
                "Razor + unique peptides",
                "Peptides",
                "Peptide counts (razor+unique)",
                "Unique peptides",
            ),
            "n_psms": ("MS/MS count",),
        },
        # Beside labels, an LFQ intensity is that of a whole plex, or of one label without its partner.
        (*_REPORTERS, *_ratios(), *_LABEL_FREE),
        lacks=("Precursor.Id", "Protein.Group"),
        peptides=(r"(Razor.+unique.)?peptides[ .].+",),
        choose_samples=_without_totals,
    ),
    _layout(
        "peptides.txt",
        (("Sequence",), ("Leading razor protein", "Unique (Groups)")),
        {**_PEPTIDE, "charge": ("Charges",), "mass": ("Mass",)},
        (*_REPORTERS, *_LABEL_FREE),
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
