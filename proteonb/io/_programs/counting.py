"""Programs that count spectra: Abacus, Census, DTASelect, IRMa-hEIDI, ProteinProphet and Scaffold."""

from __future__ import annotations

import re
from xml.parsers import expat

from proteonb._core.sheet import fold
from proteonb.errors import ReadError
from proteonb.io._layout.format import (
    FALSE,
    INTENSITY,
    Layout,
    Parsed,
    Quantity,
    Rule,
    counts,
    numeric,
    without,
)
from proteonb.io._layout.two_rows import spread
from proteonb.io._programs.common import containing, one_row_per_group, section
from proteonb.io._text import limits
from proteonb.io._text.grids import Grid, Record
from proteonb.io._text.source import Source, reporting_damage
from proteonb.io._text.table import Table


def dtaselect_loci(grid: Grid, decimal: str | None) -> list[Table] | None:
    """Take the protein lines of a DTASelect report. Neighbours share their peptides and are one group."""
    starts = [fold(cells[0]) for _, cells in grid.head]
    at = next((at for at in range(len(starts) - 1) if starts[at : at + 2] == ["locus", "unique"]), None)
    if at is None:
        return None
    (line, header), peptides_from = grid.head[at], grid.head[at + 1][0]
    records, after_locus = [(line, ["protein_group", *header])], False
    for line, cells in grid.records():
        if line <= peptides_from:
            continue
        if [cell.strip() for cell in cells[:2]] == ["", "Proteins"]:
            break
        is_locus = not re.fullmatch(r"[*\d\s]*", cells[0]) or (len(cells) > 3 and cells[3].endswith("%"))
        if is_locus:
            group = records[-1][1][0] if after_locus else str(line)
            records.append((line, [group, *cells[: len(header)]]))
        after_locus = is_locus
    else:
        grid.source.cautions.append(f"{grid.name} lacks DTASelect's closing summary and may be truncated.")
    return [section(grid, records, decimal, [])]


def census_proteins(grid: Grid, decimal: str | None) -> list[Table] | None:
    """Take the ``P`` lines of a Census report, under the header that starts with ``PLINE``."""
    at = next((at for at, (_, cells) in enumerate(grid.head) if "PLINE" in map(str.strip, cells[:2])), None)
    if at is None:
        return None
    line, header = grid.head[at]
    records = [(line, header[header[0].strip() == "H" :])]
    records += [record for record in grid.records() if record[1][0].strip() == "P"]
    return [section(grid, records, decimal, [cells for _, cells in grid.head[:at]])]


def _census_names(table: Table, found: dict[int, str]) -> dict[int, str]:
    """Columns are numbered in the order of the samples, or of the files, listed above the header."""
    listed = [
        cell for row in table.preamble if row[:2] == ["H", "GROUP_SAMPLE"] for cell in row[3:] or row[2:]
    ]
    listed = listed or [cell for row in table.preamble[-1:] if row[0] != "H" for cell in row]
    names = [
        re.split(r"[\\/]", cell.strip().rstrip("/"))[-1].removesuffix(".txt")
        for cell in listed
        if cell.strip()
    ]
    numbered = all(name.isdecimal() for name in found.values()) and len(set(names)) == len(names) == len(
        found
    )
    return dict(zip(sorted(found, key=lambda at: int(found[at])), names, strict=True)) if numbered else found


def read_protxml(source: Source) -> Grid:
    """Tabulate the ``protein`` elements of a protXML file. No entity is resolved."""
    attributes = ["protein_name", "probability", "total_number_peptides", "total_number_distinct_peptides"]
    records: list[Record] = [(0, [*attributes, "protein_description", "members"])]
    parser, parents = expat.ParserCreate(), list[str]()

    def start(tag: str, given: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not parents and tag != "protein_summary":
            raise ReadError(
                f"{source.name} is XML (<{tag}>) but not protXML. Export the protein table as text."
            )
        if tag == "protein":
            row = [given.get(name, "") for name in attributes]
            records.append((parser.CurrentLineNumber, [*row, "", row[0]]))
        elif parents[-1:] == ["protein"] and tag == "annotation":
            records[-1][1][-2] = given.get("protein_description", "")
        elif parents[-1:] == ["protein"] and tag == "indistinguishable_protein":
            records[-1][1][-1] += ";" + given.get("protein_name", "")
        parents.append(tag)
        if len(parents) > 8:
            limits.XML_DEPTH.check(len(parents), source.name)

    def refuse(*declaration: object) -> None:
        raise ReadError(f"{source.name} declares XML entities, which are never resolved. Delete its DOCTYPE.")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: parents.pop()
    parser.EntityDeclHandler = refuse
    with reporting_damage(source.name, expat.ExpatError, ValueError, LookupError):
        for block in source.blocks():
            parser.Parse(block.decode())
        parser.Parse("", True)
    return Grid(source, records)


def _doubt_probability(parsed: Parsed, table: Table) -> None:
    probability = parsed.features.get("probability")
    if probability is not None and probability.dtype.kind in "fi" and (weak := (probability < 0.5).sum()):
        parsed.warn(
            f"{table.name} is not filtered: {weak:,} proteins have a probability below 0.5.",
            "Keep the confident ones with ds.select(ds.features['probability'] >= 0.95).",
        )


_SCAFFOLD_LAST = (
    "Taxonomy",
    "Quantitative Variance",
    "Protein Grouping Ambiguity",
    "Molecular Weight",
    "Accession Number",
)


def _scaffold_displays(table: Table) -> list[str]:
    """Give what each column displays: stated once in the preamble, or two rows above each sample."""
    stated = [
        cell.partition(":")[2].strip()
        for row in table.preamble
        for cell in row
        if cell.startswith("Displaying:")
    ]
    above = table.preamble[-2] if len(table.preamble) > 1 and not stated else []
    above = spread(above, len(table.headers))
    start = max(at for name in _SCAFFOLD_LAST if (at := table.find(name)) is not None)
    return ["" if at <= start else stated[0] if stated else above[at] for at in range(len(table.headers))]


def _scaffold_headers(table: Table) -> list[str]:
    return [
        f"{shown}\t{header}" for shown, header in zip(_scaffold_displays(table), table.headers, strict=True)
    ]


def _finish_scaffold(parsed: Parsed, table: Table) -> None:
    """Take " (+2)" and " [5]", the numbers of further proteins, off the ids."""
    parsed.features["protein"] = parsed.features["protein"].str.replace(
        r"\s+(\(\+\d+\)|\[\d+\])$", "", regex=True
    )
    shown = dict(zip(table.headers, _scaffold_displays(table), strict=True))
    if len(set(filter(None, _scaffold_displays(table)))) == 1:
        parsed.quantity = shown[next(iter(parsed.aliases))]


_ABACUS = ("NUMSPECSTOT", "NUMSPECSUNIQ", "NUMSPECSADJ")

LAYOUTS = (
    Layout(
        "abacus",
        "Abacus",
        "output",
        (),
        {
            "protein": ("PROTID", "GENEID"),
            "description": ("DEFLINE",),
            "length": ("PROTLEN",),
            "n_peptides": ("ALL_NUMPEPSUNIQ", "ALL_NUMPEPSTOT"),
            "n_psms": ("ALL_NUMSPECSTOT",),
        },
        (
            *(counts(name, f"{{}}_{name}") for name in _ABACUS),
            *(
                Quantity(name, (f"{{}}_{name}",), "relative", ("NSAF",))
                for name in ("ADJNSAF", "TOTNSAF", "UNIQNSAF")
            ),
        ),
        choose_samples=without("ALL"),
        rules=(Rule("decoy", ("ISFWD",), FALSE),),
    ),
    Layout(
        "census",
        "Census",
        "report",
        (("PLINE",),),
        {
            "protein": ("LOCUS", "ACCESSION"),
            "description": ("DESCRIPTION",),
            "n_peptides": ("PEPTIDE_NUM", "PEP_NUM"),
        },
        (
            counts("SPEC_COUNT", r"^S(?:PEC_)?COUNT_(\d+)$", "SPEC_COUNT"),
            Quantity("NORM_INTENSITY", (r"^NORM_INTENSITY_(\d+)$",), aliases=("normalized",)),
            Quantity("INTENSITY", (r"^INTENSITY_(\d+)$",)),
        ),
        peptides=(r"PEP(TIDE)?_NUM_\d+",),
        choose_samples=_census_names,
    ),
    Layout(
        "dtaselect",
        "DTASelect",
        "filter report",
        (("Sequence Count",),),
        {
            "protein": ("Locus",),
            "description": ("Descriptive Name",),
            "protein_group": ("protein_group",),
            "n_peptides": ("Sequence Count",),
        },
        (counts("Spectrum Count"), Quantity("NSAF", scale="relative"), Quantity("EMPAI", scale="relative")),
        finish=one_row_per_group,
    ),
    Layout(
        "dtaselect",
        "DTASelect",
        "table of several samples",
        (),
        {"protein": ("Proteins",)},
        (counts("Num of Spectra", *containing("Num.of.Spectra")),),
        verified=False,
    ),
    Layout(
        "irma",
        "IRMa-hEIDI",
        "protein table",
        (),
        {"protein": ("ACCESSION",), "description": ("DESCRIPTION",)},
        (counts("PEPTIDES_COUNT", *containing("PEPTIDES_COUNT")),),
        verified=False,
    ),
    Layout(
        "proteinprophet",
        "ProteinProphet",
        "protXML or its export",
        (("protein probability", "probability"),),
        {
            "protein": ("protein", "protein_name"),
            "description": ("protein description", "description"),
            "probability": ("protein probability", "probability"),
            "members": ("members",),
            "n_peptides": ("num unique peps", "total_number_distinct_peptides"),
        },
        (counts("Spectrum count", "tot indep spectra", "total_number_peptides", "tot num peps"),),
        finish=_doubt_probability,
    ),
    Layout(
        "proteinprophet",
        "ProteinProphet",
        "table of several samples",
        (),
        {"protein": ("swissprot", "ensembl"), "description": ("description",)},
        (counts("total # peptides", *containing(r"total\W+pep+tides")),),
        verified=False,
    ),
    Layout(
        "scaffold",
        "Scaffold",
        "samples report",
        ((r"^Identified.Proteins",), ("Molecular Weight", "Visible?", "#")),
        {
            "protein": ("Accession Number",),
            "gene": ("Alternate ID",),
            "description": (r"^Identified.Proteins",),
        },
        (
            counts("Total Spectrum Count", r"^Total Spectrum Count\t(.+)"),
            counts("Count", r"^(?!Total Spectrum Count\t|.*Normali)[^\t]*(?:Count|Number of)[^\t]*\t(.+)"),
            Quantity(
                "Quantitative Value",
                (r"^[^\t]*(?:Quantitative Value|Normali[sz]ed|Intensity|TIC|NSAF|emPAI|iBAQ)[^\t]*\t(.+)",),
                "relative",
                INTENSITY,
            ),
        ),
        relabel=_scaffold_headers,
        choose_samples=numeric,
        rules=(
            Rule("decoy", ("Accession Number",), r"(?i)-DECOY|-R(\s|$)"),
            Rule("of cluster members, whose spectra their cluster holds", ("#",), r"\d[.,]\d"),
        ),
        finish=_finish_scaffold,
    ),
)
