"""Sample sheets from files and DataFrames, with their columns under standard names."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from proteonb._core import sheet
from proteonb._core.files import PathLike
from proteonb._core.messages import warn
from proteonb._core.sheet import NAMING, as_label, fold
from proteonb.errors import SampleError
from proteonb.io._layout.rows import annotation
from proteonb.io._sheets import programs, sdrf
from proteonb.io._text.grids import open_grids
from proteonb.io._text.numbers import classify, is_number
from proteonb.io._text.source import Source
from proteonb.io._text.table import Table, find_header, text

_COVARIATE = re.compile(
    r"batch|fraction|rep|order|plex|swap|labelswap|reverse|orientation|direction|age|sex|subject|patient|donor|date|note|comment"
)


@dataclass
class Sheet:
    """A sample sheet with all its rows, before it has met a table.

    `own` is the sheet under its own headers, of which `sample_header` became ``sample``.
    """

    rows: pd.DataFrame
    cautions: list[str]
    own: pd.DataFrame
    sample_header: str = "sample"

    def named_by(self, column: str) -> Sheet:
        """Take the samples' names from another column."""
        return _standardize(self.own, [], column)

    @property
    def naming_columns(self) -> list[str]:
        """The columns that may name the table's samples, the likeliest first."""
        columns = [name for name in self.rows if NAMING.search(fold(name))]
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
        rows = self.rows.drop(columns="group", errors="ignore")
        columns = dict.fromkeys([*self.naming_columns, *(name for name in rows if _may_name(rows[name]))])
        return [as_label(name) for column in columns for name in rows[column]]


def _may_name(cells: pd.Series) -> bool:
    """Tell a column of distinct texts."""
    labels = {label for label in map(as_label, cells) if label and not is_number(label)}
    return len(labels) == len(cells) > 1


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
    A row per row of the file, with ``sample``, ``group`` if there is one, and the other columns. If the
    groups had another header, it is in ``attrs["group_header"]``.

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
            return Sheet(*sdrf.as_sheet(rows.map(as_label)), rows)
        return _standardize(sheet.as_table(samples), [])
    grids = open_grids(Source(samples, part=part, encoding=encoding))
    if (manifest := programs.fragpipe_manifest(grids[0])) is not None:
        return Sheet(manifest, list(grids[0].source.cautions), manifest)
    usual = {*sheet.SAMPLE_HEADERS, *sheet.GROUP_HEADERS, "sourcename"}
    tables = [Table(grid, find_header(grid, usual)) for grid in grids]
    table = next((table for table in tables if table.find(sheet.SAMPLE_HEADERS) is not None), tables[0])
    if not table.first_rows:
        with sheet.listing_columns(table.headers):
            raise SampleError(f"The sample sheet {table.name} has no rows. Give it one row per sample.")
    batch = table.whole(range(len(table.headers)))
    cells = {at: text(column).to_numpy(zero_copy_only=False) for at, column in batch.columns.items()}
    cells = {at: column for at, column in cells.items() if table.headers[at] or any(column)}
    cautions = table.remarks()[1]
    if sdrf.recognizes(table.headers):
        own = pd.DataFrame(cells).rename(columns=table.headers.__getitem__)
        rows, remarks = sdrf.as_sheet(own)
        return Sheet(rows, cautions + remarks, own)
    has_names = table.find(sheet.SAMPLE_HEADERS) is not None
    if has_names and not table.headers[0] and 0 in cells and all(map(str.isdecimal, cells[0])):
        del cells[0]  # Row numbers.
    for at in cells:
        header = fold(table.headers[at])
        # The first column may hold the names, or the plexes that are part of them.
        may_name = at == min(cells) and (not has_names or header == "plex")
        is_label = may_name or header in sheet.GROUP_HEADERS or NAMING.search(header)
        numbers, words = classify(batch.columns[at])
        if not is_label and len(cells) > 2 and numbers.any():
            cells[at] = _as_dates(table.headers[at], annotation(table, batch, at, "covariate"))
            if 0 < 2 * words.sum() <= numbers.sum():
                cautions.append(
                    f"The column {table.headers[at]!r} of {table.name} was taken as categories, not numbers, "
                    f"because of {cells[at][words][0]!r}."
                )
    rows = pd.DataFrame(cells).rename(columns=lambda at: table.headers[at] or f"column_{at + 1}")
    return _standardize(rows, cautions)


def _as_dates(header: str, cells: np.ndarray) -> np.ndarray:
    """Spell out dates that lost their format in a spreadsheet, which counts days from 1900."""
    is_dated = re.search(r"(?i)date|datum|day", header) and cells.dtype.kind in "if"
    if not is_dated or not (np.isnan(cells) | ((cells > 25_000) & (cells < 60_000))).all():
        return cells
    dates = pd.to_datetime(cells, unit="D", origin="1899-12-30").round("s")
    return dates.astype(str).where(dates.notna(), "").to_numpy(object)


def _standardize(own: pd.DataFrame, cautions: list[str], sample: str | None = None) -> Sheet:
    with sheet.listing_columns(own.columns):
        sheet.check_headers(own)
    rows = own = own.loc[own.astype(object).map(as_label).ne("").any(axis=1)]
    headers, group = list(rows.columns), sheet.find_group(rows)
    sample = sample or sheet.find_header(headers, "sample")
    labelling = [header for header in headers if fold(header) in ("plex", "channel")]
    if sample is None and group is not None and "channel" in map(fold, labelling):
        names = rows[sorted(labelling, key=fold, reverse=True)].map(as_label).agg(" ".join, axis=1)
        rows, sample = rows.assign(sample=names.str.strip()), "sample"
    sample = sample or _first_column(rows, group)
    is_guess = sample is None
    sample = sample or _likeliest_names(rows, group)
    others = [header for header in headers if header != sample]
    only = fold(others[0]) if len(headers) == 2 and len(others) == 1 else ""
    names_runs = only and rows[others[0]].is_unique and not rows[sample].is_unique
    if group is None and only and not (names_runs or _COVARIATE.match(only) or NAMING.search(only)):
        group = others[0]
        cautions.append(
            f"The sample sheet has no column called 'group', so {group!r} was taken as the group."
        )
    rows = rows.rename(columns={sample: "sample", group: "group"})
    rows = programs.complete(rows.assign(sample=rows["sample"].astype(object).map(as_label)), sample)
    if is_guess:
        rows.attrs[sheet.GUESSED_HEADER] = sample
    if group not in (None, "group"):
        rows.attrs[sheet.GROUP_HEADER] = group
    return Sheet(rows, cautions, own, sample)


def _first_column(rows: pd.DataFrame, group: str | None) -> str | None:
    """Take the first column for the names, in a sheet that has groups or only two columns."""
    if rows.shape[1] < 2 or rows.columns[0] == group or (group is None and rows.shape[1] > 2):
        return None
    is_fractionated = any("fraction" in fold(header) for header in rows)
    return rows.columns[0] if is_fractionated or rows.iloc[:, 0].is_unique else None


def _likeliest_names(rows: pd.DataFrame, group: str | None) -> str:
    """Choose the names of a sheet with no usual header for them. Its table may later show a better column."""
    distinct = [header for header in rows if header != group and rows[header].is_unique]
    if not distinct or min(rows.shape) < 2:
        with sheet.listing_columns(rows.columns):
            raise SampleError(
                "The sample sheet needs a column called 'sample', as none has a name for each. Add one, "
                "with the names that the table uses."
            )
    return min(distinct, key=lambda header: (not _may_name(rows[header]), not NAMING.search(fold(header))))
