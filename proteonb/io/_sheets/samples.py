"""Sample sheets from files and DataFrames, with their columns under standard names."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import pandas as pd

from proteonb._core import sheet
from proteonb._core.files import PathLike
from proteonb._core.messages import listing, warn
from proteonb._core.sheet import as_label, fold
from proteonb.errors import SampleError
from proteonb.io._layout.rows import annotation
from proteonb.io._sheets import programs, sdrf
from proteonb.io._text.grids import open_grids
from proteonb.io._text.numbers import classify
from proteonb.io._text.source import Source
from proteonb.io._text.table import Table, find_header, text

_NAMING = re.compile(r"sample|file|run|raw|path|name|experiment|channel|column|^id$")
_COVARIATE = re.compile(
    r"batch|fraction|rep|order|plex|swap|labelswap|reverse|orientation|direction|age|sex|subject|patient|donor|date|note|comment"
)


@dataclass
class Sheet:
    """A sample sheet with all its rows, before it has met a table."""

    rows: pd.DataFrame
    cautions: list[str] = field(default_factory=list)
    sample_header: str = "sample"

    @property
    def naming_columns(self) -> list[str]:
        """The columns that may name the table's samples, the likeliest first."""
        columns = [name for name in self.rows if _NAMING.search(fold(name))]
        return sorted(columns, key=lambda name: name != "sample")

    @property
    def channel_column(self) -> str | None:
        """The column with each sample's label, if any."""
        usual = ("channel", "tmtchannel", "tmtlabel", "tmt", "reporter", "label", "tag")
        found = [name for name in self.rows if fold(name) in usual]
        return min(found, key=lambda name: (usual.index(fold(name)), name != "channel"), default=None)

    @property
    def names(self) -> list[str]:
        """Everything that the sheet may call a sample."""
        return [as_label(name) for column in self.naming_columns for name in self.rows[column]]


def read_samples(path: PathLike, *, part: str | None = None, encoding: str | None = None) -> pd.DataFrame:
    """Read a sample sheet, an SDRF file, or the sheet of ANPELA, FragPipe, MSstats or Proteome Discoverer.

    Names and groups stay text, so ``001`` keeps its zeros and a group may be called ``NA``.

    Parameters
    ----------
    path
        Text, Excel or Parquet, packed or not.
    part, encoding
        As in `read`.

    Returns
    -------
    A row per row of the file, with ``sample``, ``group`` if there is one, and the other columns.

    Examples
    --------
    >>> import pathlib, tempfile, proteonb as pn
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "samples.csv"
    >>> _ = path.write_text("Sample Name;Condition\\n001;NA\\n002;B\\n")
    >>> pn.io.read_samples(path)
      sample group
    0    001    NA
    1    002     B
    """
    loaded = load_sheet(path, part=part, encoding=encoding)
    for caution in loaded.cautions:
        warn(caution)
    return loaded.rows


def load_sheet(
    samples: PathLike | pd.DataFrame, *, part: str | None = None, encoding: str | None = None
) -> Sheet:
    """Give a sheet's columns their standard names."""
    if isinstance(samples, pd.DataFrame):
        rows = samples.rename(columns=as_label)
        if sdrf.recognizes(list(rows.columns)):
            return Sheet(*sdrf.as_sheet(rows.map(as_label)))
        unnamed = sheet.find_header(list(rows.columns), "sample") is None
        if (rows.index.name == "sample" and "sample" not in rows) or (
            unnamed and not pd.api.types.is_integer_dtype(rows.index)
        ):
            rows = rows.rename_axis("sample").reset_index()
        return _standardize(rows, "The sample sheet", [])
    grids = open_grids(Source(samples, part=part, encoding=encoding))
    if (manifest := programs.fragpipe_manifest(grids[0])) is not None:
        return Sheet(manifest, list(grids[0].source.cautions))
    usual = {*sheet.SAMPLE_HEADERS, *sheet.GROUP_HEADERS, "sourcename"}
    tables = [Table(grid, find_header(grid, usual)) for grid in grids]
    table = next((table for table in tables if table.find(sheet.SAMPLE_HEADERS) is not None), tables[0])
    batch = table.whole(range(len(table.headers)))
    cells = {at: text(column).to_numpy(zero_copy_only=False) for at, column in batch.columns.items()}
    cells = {at: column for at, column in cells.items() if table.headers[at] or any(column)}
    cautions = table.remarks()[1]
    if sdrf.recognizes(table.headers):
        rows, remarks = sdrf.as_sheet(pd.DataFrame(cells).rename(columns=table.headers.__getitem__))
        return Sheet(rows, cautions + remarks)
    if not table.headers[0] and 0 in cells and table.find(sheet.SAMPLE_HEADERS) is not None:
        del cells[0]  # Row numbers.
    for at in cells:
        header = fold(table.headers[at])
        is_label = at == min(cells) or header in sheet.GROUP_HEADERS or _NAMING.search(header)
        if not is_label and len(cells) > 2 and classify(batch.columns[at])[0].any():
            cells[at] = annotation(table, batch, at, "covariate")
            numbers, words = classify(batch.columns[at])
            if 0 < 2 * words.sum() <= numbers.sum():
                cautions.append(
                    f"The column {table.headers[at]!r} of {table.name} was taken as categories, not numbers, "
                    f"because of {cells[at][words][0]!r}."
                )
    rows = pd.DataFrame(cells).rename(columns=lambda at: table.headers[at] or f"column_{at + 1}")
    return _standardize(rows, f"The sample sheet {table.name}", cautions)


def _standardize(rows: pd.DataFrame, name: str, cautions: list[str]) -> Sheet:
    headers = list(rows.columns)
    if rows.columns.has_duplicates:
        repeated = listing(rows.columns[rows.columns.duplicated()].unique())
        raise SampleError(f"{name} has more than one column called {repeated}. Rename one.")
    sample, group = sheet.find_header(headers, "sample"), sheet.find_header(headers, "group")
    labelling = [header for header in headers if fold(header) in ("plex", "channel")]
    if sample is None and group is not None and "channel" in map(fold, labelling):
        names = rows[sorted(labelling, key=fold, reverse=True)].map(as_label).agg(" ".join, axis=1)
        rows, sample = rows.assign(sample=names.str.strip()), "sample"
    if sample is None:
        if len(headers) < 2 or headers[0] == group or (group is None and len(headers) > 2):
            raise SampleError(f"{name} needs a column called 'sample'. Its columns are {listing(headers)}.")
        sample = headers[0]
    second = fold(headers[1]) if headers[:-1] == [sample] else ""
    if group is None and second and not (_COVARIATE.match(second) or _NAMING.search(second)):
        group = headers[1]
        cautions.append(f"{name} has no column called 'group', so {group!r} was taken as the group.")
    rows = rows.rename(columns={sample: "sample", group: "group"}).reset_index(drop=True)
    rows = rows.loc[rows.astype(object).map(as_label).ne("").any(axis=1)]
    rows = rows.assign(sample=rows["sample"].astype(object).map(as_label))
    return Sheet(programs.complete(rows, str(sample)), cautions, str(sample))
