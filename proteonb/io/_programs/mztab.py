"""mzTab 1.0 and its drafts."""

from __future__ import annotations

import re
from functools import partial

from proteonb._core.sheet import run_name
from proteonb.io._layout.format import INTENSITY, REPORTER, Layout, Parsed, Quantity, Rule
from proteonb.io._layout.headers import REPORTER_CHANNEL
from proteonb.io._programs.common import section
from proteonb.io._text.grids import Grid, Record
from proteonb.io._text.table import Table

_HEADERS = {"PRH": "PRT", "PSH": "PSM", "PEH": "PEP"}


def sections(grid: Grid, decimal: str | None) -> list[Table] | None:
    """Split an mzTab file into its tables, each with the metadata as its preamble."""
    if not any(cells[0].strip() == "MTD" and len(cells) > 2 for _, cells in grid.head[:50]):
        return None
    metadata: list[list[str]] = []
    found: dict[str, list[Record]] = {}
    for line, cells in grid.records():
        kind = cells[0].strip()
        if kind == "MTD" and len(cells) > 2:
            metadata.append([cell.strip() for cell in cells[1:3]])
        elif kind in _HEADERS:
            while not cells[-1].strip():
                cells = cells[:-1]
            if kind != "PSH" or any(re.search("abundance|reporter", cell) for cell in cells):
                found.setdefault(_HEADERS[kind], [(line, cells)])
        elif kind in found:
            found[kind].append((line, cells))
    tables = [found[kind] for kind in _HEADERS.values() if kind in found]
    return [
        section(grid, rows, decimal, metadata) for rows in [rows for rows in tables if rows[1:]] or tables
    ]


def _fact(table: Table, pattern: str) -> str:
    """Look up the metadata. Drafts put the unit's name before each key."""
    return next((value for key, value in table.preamble if re.search(f"(^|-){pattern}$", key)), "")


def _channel(table: Table, sample: str) -> str:
    reagent = _fact(table, re.escape(sample) + "-quanti(fic|t)ation_reagent").split(",")
    found = re.search(
        rf"(?i)\b(?:TMT(?:pro)?|iTRAQ)?({REPORTER_CHANNEL}|light|medium|heavy)\b", "".join(reagent[2:3])
    )
    return found[1] if found else ""


def _labelled(table: Table, found: dict[int, str]) -> dict[int, str]:
    return found if all(_channel(table, name) or name.isalnum() for name in found.values()) else {}


def _describe_samples(parsed: Parsed, table: Table) -> None:
    """Name labelled samples by their channels, and take files and groups from the metadata."""
    keys = parsed.samples
    channels = [_channel(table, key) for key in keys]
    if all(channels) and len(set(channels)) == len(keys):
        parsed.samples = channels
    runs = [re.findall(r"ms_run\[\d+\]", _fact(table, re.escape(key) + "-ms_run_ref")) for key in keys]
    files = [run_name(_fact(table, re.escape(run[0]) + "-location")) if run else "" for run in runs]
    described = [_fact(table, re.escape(key) + "-description") for key in keys]
    parsed.aliases = dict(zip(parsed.aliases, parsed.samples, strict=True))
    for names in (keys, files, described):
        if all(names) and len(set(names)) == len(keys):
            parsed.aliases |= dict(zip(names, parsed.samples, strict=True))
            if names is not keys:
                parsed.design["file" if names is files else "description"] = names
    groups = {
        assay: _fact(table, re.escape(key.removesuffix("assay_refs")) + "description")
        for key, value in table.preamble
        if re.fullmatch(r"study_variable\[\d+\]-assay_refs", key)
        for assay in re.findall(r"assay\[\d+\]", value)
    }
    if all(groups.get(key) for key in keys) and len({groups[key] for key in keys}) > 1:
        parsed.design["group"] = [groups[key] for key in keys]
    if "rt" in parsed.features:
        # A peptide may list several times, as in "1523.3|1530.9".
        times = parsed.features["rt"]
        parsed.features["rt"] = times if times.dtype.kind in "fi" else times.str.partition("|")[0]
        units = [value for key, value in table.preamble if "colunit" in key and "retention_time" in value]
        if any("minute" in unit for unit in units):
            parsed.features = parsed.features.rename(columns={"rt": "rt_minutes"})


def _abundances(prefix: str) -> tuple[Quantity, ...]:
    return (
        Quantity(
            f"{prefix}_abundance_assay",
            (rf"^{prefix}_abundance_((?:assay|sub)\[\d+\])$",),
            aliases=(*INTENSITY, *REPORTER),
        ),
        Quantity(f"{prefix}_abundance_study_variable", (rf"^{prefix}_abundance_(study_variable\[\d+\])$",)),
    )


_PEPTIDE = {
    "protein": ("accession",),
    "sequence": ("sequence",),
    "modifications": ("modifications",),
    "charge": ("charge",),
    "mz": ("mass_to_charge", "exp_mass_to_charge"),
    "rt": ("retention_time",),
}
_layout = partial(
    Layout,
    "mztab",
    "mzTab",
    rules=(
        Rule("decoy", (r"^opt_.*decoy",)),
        Rule("that only detail a group's members", ("opt_global_result_type",), "^protein_details$"),
    ),
    finish=_describe_samples,
)

LAYOUTS = (
    _layout(
        "protein section",
        (("PRH",), ("accession",)),
        {
            "protein": ("accession",),
            "description": ("description",),
            "members": ("ambiguity_members",),
            "n_peptides": ("opt_global_nr_found_peptides",),
        },
        (
            *_abundances("protein"),
            Quantity("num_psms", (r"^num_psms_(ms_run\[\d+\])$",), "counts", ("spectral counts",)),
        ),
        peptides=(r"num_peptides_distinct(_ms_run\[\d+])?",),
    ),
    _layout("peptide section", (("PEH",), ("sequence",)), _PEPTIDE, _abundances("peptide"), "ion"),
    _layout(
        "labelled peptide or PSM section",
        (("PSH", "PEH"),),
        {**_PEPTIDE, "unique": ("unique",), "spectrum": ("spectra_ref",)},
        (
            *_abundances("peptide")[:1],
            Quantity(
                "psm_abundance",
                (r"^opt_(assay\[\d+\])_.*abundance$", rf"^opt_global_.*reporter.*?({REPORTER_CHANNEL})$"),
                aliases=REPORTER,
            ),
        ),
        "psm",
        choose_samples=_labelled,
    ),
)
