"""Tables in no program's layout: a plain matrix, ANPELA's matrix, or columns that the user names."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from proteonb._core import sheet
from proteonb._core.messages import check_choice, listing, unknown
from proteonb._core.sheet import fold
from proteonb.errors import ReadError
from proteonb.io._layout import sites
from proteonb.io._layout.annotated import Annotated
from proteonb.io._layout.format import FALSE, FLAG_COLUMNS, TRUE, Layout, Parsed, Quantity
from proteonb.io._layout.long import read_long
from proteonb.io._layout.matrix import Matrix, channels
from proteonb.io._layout.rows import Filters, Screen
from proteonb.io._layout.sample_columns import by_quantity
from proteonb.io._layout.transposed import are_accessions, read_transposed
from proteonb.io._layout.two_rows import below_groups, group_row, join_header_rows
from proteonb.io._text.grids import Grid
from proteonb.io._text.numbers import is_missing, is_number
from proteonb.io._text.table import Table, find_header

Columns = Mapping[str, str | Sequence[str]]

_USUAL = {
    role: names.split()
    for role, names in {
        "protein": "protein proteins proteinid proteinids proteingroup proteingroups accession accessions "
        "proteinaccession majorityproteinids uniprot uniprotid proteinname",
        "gene": "gene genes genename genenames genesymbol symbol prgenesymbol",
        "description": "description proteindescription proteinnames",
        "sequence": "sequence peptide peptidesequence strippedsequence",
        "modified_sequence": "modifiedsequence modifiedpeptide",
        "charge": "charge precursorcharge",
        "mz": "mz precursormz masstocharge",
        "rt_minutes": "rtmin rtminutes retentiontimemin",
        "rt": "rt retentiontime rtsec rts",
        "compensation_voltage": "compensationvoltage faimscv",
        "run": "run rawfile filename file",
        "experiment": "experiment plex",
        "sample": "sample samplename sampleid run rawfile filename",
        "value": "value intensity abundance quantity area count lfq lfqintensity maxlfq ibaq expression "
        "logintensity log2intensity log2abundance normalizedintensity normalizedabundance",
    }.items()
}
_DESCRIPTIONS = {
    "matrix": "a plain matrix",
    "table": "a plain table",
    "anpela": "ANPELA's unified matrix",
    "gct": "a GCT file",
    "perseus": "a Perseus matrix",
}
_ROLES = (*_USUAL, *sites.SITE_ROLES, "values", "q_value")
_ID_HEADERS = {*_USUAL["protein"], *_USUAL["gene"], "id", "ion", "psm"}


class PlainTable:
    """Works out which column is which.

    Without `find_sites`, only ``level="site"`` makes the rows sites.

    Attributes
    ----------
    format
        ``"matrix"``, ``"anpela"``, ``"gct"``, ``"perseus"``, or ``"table"`` for a long table or one
        with named columns.
    level
        What a row is.
    """

    def __init__(
        self,
        grid: Grid,
        *,
        level: str = "protein",
        columns: Columns | None = None,
        decimal: str | None = None,
        named: Collection[str] = (),
        annotated: Annotated | None = None,
        find_sites: bool = True,
    ) -> None:
        if not isinstance(columns or {}, Mapping):
            raise ReadError("columns= maps roles to headers, as in {'protein': 'Accession'}.")
        given = {
            role: [str(name) for name in np.atleast_1d(names)] for role, names in (columns or {}).items()
        }
        if annotated is not None:
            table = Table(grid, annotated.row, decimal, skip=annotated.skip)
        else:
            row = find_header(
                grid, {*_ID_HEADERS, *(fold(name) for names in given.values() for name in names)}
            )
            if groups := group_row(grid, row):
                table = below_groups(grid, row, decimal, groups)
            else:
                table = join_header_rows(grid, row, decimal) or Table(grid, row, decimal)
        self.table = table
        self._given = {role: self._locate(role, names) for role, names in given.items() if names}
        if annotated is not None:
            self._given = {"values": annotated.values} | self._given
            if annotated.format == "gct":
                self._given.setdefault("protein", [0])
        self._named = named
        self._unnamed_rows = not self._given and self._has_unnamed_samples()
        self._roles = {"protein": 0} if self._unnamed_rows else self._find_roles()
        if level == "site" or (level == "protein" and find_sites and not self._unnamed_rows):
            self._roles |= self._find_site_roles(asked=level == "site", by_id=not columns)
        self._is_long = {"sample", "value"} <= self._roles.keys()
        self.level = self._find_level(level)
        may_be_transposed = (
            not self._given and not self._is_long and self._roles.keys().isdisjoint({"site", "position"})
        )
        self._transposed = self._unnamed_rows or (may_be_transposed and self._has_samples_in_rows())
        if not self._is_long:
            if lone := {"sample", "value"}.intersection(self._given):
                raise ReadError(
                    f"columns= names {listing(lone)}, but a long table needs both 'sample' and 'value'. For "
                    f"a column per sample, list them as 'values'. The columns of {table.name} are "
                    f"{listing(table.headers, 20)}.",
                    option="columns",
                )
            # Beside proteins, a column such as "RT" is more likely a sample than a retention time.
            idle = {"sample", "value"}
            if self.level in ("protein", "site"):
                idle |= {"rt", "rt_minutes", "mz", "run"}
            self._roles = {
                role: at for role, at in self._roles.items() if role in self._given or role not in idle
            }
        self.format = "table" if columns or self._is_long or self.level in ("ion", "psm") else "matrix"
        title = next(filter(None, table.groups), "")
        if fold(title) in sheet.GROUP_HEADERS or (self._transposed and self._group_column is not None):
            self.format = "anpela"
        if annotated is not None:
            self.format = annotated.format
        self.description = _DESCRIPTIONS[self.format]

    def read(self, asked: str | None, filters: Filters) -> Parsed:
        """Read the quantity asked for. Only a flag's own column flags a row, as ids may mean anything."""
        table, roles = self.table, dict(self._roles)
        value, q_column = roles.pop("value", None), roles.pop("q_value", None)
        quantity = Quantity("" if value is None else table.headers[value], scale=None)
        layout = Layout(
            "table",
            *("", "", ()),
            {role: (table.headers[at],) for role, at in roles.items()},
            (quantity,),
            self.level,
            design={"group": sheet.GROUP_HEADERS[:5]},
            rules=tuple(rule for rule in FLAG_COLUMNS if self._is_flag(table.find(rule.column))),
            q_values=() if q_column is None else (table.headers[q_column],),
            tagged_ids=False,
        )
        if value is not None or self._transposed or "values" in self._given:
            by_quantity(table, {}, (), asked)  # Refuses any, as these tables offer none.
        if value is not None:
            parsed = read_long(layout, table, quantity, value, filters)
        elif self._transposed:
            first = table.find(sheet.SAMPLE_HEADERS) if self._unnamed_rows else roles["protein"]
            parsed = read_transposed(table, first, filters.keep)
        else:
            batch, screen = table.whole(range(len(table.headers))), Screen(layout, table, filters)
            values, trusted = self._given.get("values"), bool(self._named or self._given)
            trusted |= fold(table.headers[roles["protein"]]) in {"", *_ID_HEADERS}
            matrix = Matrix(table, self._roles, self.level, values, self._named, trusted)
            parsed = matrix.read(batch, screen.columns, asked)
            screen.apply(parsed, batch)
        if "rt" in roles and "rt" not in self._given and len(parsed.values):
            _judge_time(parsed, table.headers[roles["rt"]])
        return parsed

    def _has_unnamed_samples(self) -> bool:
        """Tell a table that starts with its proteins' columns, and so has a row per sample."""
        headers, first = self.table.headers, self.table.first_cells(0)
        if not all(is_number(cell) or is_missing(cell) for cell in first):
            return False
        if are_accessions(headers[:1]) and are_accessions(headers):
            return True
        # Genes are known only by the table's shape, or by covariates that are marked with "_".
        has_values = any(re.search(r"[.,]\d", cell) for cell in first)
        is_wide = len(headers) > max(300, len(first)) or any(name.startswith("_") for name in headers)
        return has_values and is_wide and self.table.find(_ID_HEADERS) is None

    def _find_site_roles(self, *, asked: bool, by_id: bool) -> dict[str, int]:
        table, given = self.table, {role: at[0] for role, at in self._given.items() if role != "values"}
        asked |= bool(given.keys() & {"site", "position"})
        taken = {
            *self._given.get("values", ()),
            *(at for at, name in enumerate(table.headers) if name in self._named),
        }
        found = sites.find_roles(table, self._roles["protein"], taken, asked=asked, by_id=by_id)
        if "position" in given and not sites.are_site_ids(table.first_cells(self._roles["protein"])):
            found = {role: at for role, at in found.items() if role not in ("site", "protein")}
        return found | {role: at for role, at in given.items() if role in sites.SITE_ROLES}

    def _is_flag(self, at: int | None) -> bool:
        marks = [] if at is None else self.table.first_cells(at)
        return at is not None and all(
            re.match(TRUE, mark) or re.match(FALSE, mark) or is_missing(mark) for mark in marks
        )

    def _locate(self, role: str, names: Sequence[str]) -> list[int]:
        check_choice("role in columns=", role, _ROLES, ReadError)
        found = [self.table.find(str(name)) for name in names]
        if None in found:
            what = f"column of {self.table.name}:"
            raise ReadError(unknown(what, names[found.index(None)], filter(None, self.table.headers)))
        return [at for at in found if at is not None]

    def _find_roles(self) -> dict[str, int]:
        table = self.table
        roles = {role: found[0] for role, found in self._given.items() if role != "values"}
        taken = {at for found in self._given.values() for at in found}
        taken |= {at for at, header in enumerate(table.headers) if header in self._named}
        usual = {role: at for role, names in _USUAL.items() if (at := table.find(names)) is not None}
        roles = {role: at for role, at in usual.items() if at not in taken} | roles
        if "value" not in self._given and "sample" in roles and "value" in roles:
            names = self.table.first_cells(roles["sample"])
            # Names that never repeat are the ids, or else the values of a sample called "Sample".
            measured = len(names) > 2 and all(map(is_number, names)) and "sample" not in self._given
            if "values" in self._given or (
                len(set(names)) == len(names) and (measured or "protein" not in roles)
            ):
                del roles["sample"]
        if "sample" in roles and "value" in roles and roles.get("run") == roles["sample"]:
            del roles["run"]
        if "protein" not in self._given:
            roles["protein"] = self._find_ids(taken)
        return roles

    def _find_ids(self, taken: Collection[int]) -> int:
        """Take the first column with a usual name for ids, or else the first that does not hold values."""
        headers = [fold(re.sub("^T: ", "", header)) for header in self.table.headers]
        free = [at for at in range(len(headers)) if at not in taken]
        if named := [at for at in free if headers[at] in _USUAL["protein"]]:
            return next((at for at in named if self.table.headers[at] == "protein"), named[0])
        filled = [at for at in free[:500] if self.table.first_cells(at)] or [0]
        if len(filled) > 1 and fold(self.table.headers[filled[1]]) in sheet.GROUP_HEADERS:
            return filled[0]
        wordy = (
            at
            for at in filled
            if not any(is_number(c) or is_missing(c) for c in self.table.first_cells(at)[:20])
        )
        if headers[filled[0]] in _ID_HEADERS or not all(
            is_number(c) or is_missing(c) for c in self.table.first_cells(filled[0])
        ):
            return filled[0]
        found = next(wordy, filled[0])
        if found == filled[0] and any(re.search(r"[.,]\d", cell) for cell in self.table.first_cells(found)):
            raise ReadError(
                f"{self.table.name} has no column of protein ids: its first, {self.table.headers[found]!r}, "
                "holds values. Add one,",
                advice="or name it with columns={'protein': ...}.",
                option="columns",
            )
        return found

    def _find_level(self, asked: str) -> str:
        if asked == "protein" and self._roles.keys() & {"site", "position"}:
            return "site"
        if asked != "protein":
            if asked == "psm" and self._is_long:
                raise ReadError(f"A table of PSMs needs a column per channel, but {self.table.name} is long.")
            return asked
        peptide = self._roles.get("modified_sequence", self._roles.get("sequence"))
        if peptide is None:
            return "protein"
        rows = [row for row in self.table.first_rows if len(row) > max(peptide, self._roles["protein"])]
        pairs = {(row[self._roles["protein"]], row[peptide]) for row in rows}
        named = self._given.keys() & {"sequence", "modified_sequence"}
        if not named and "charge" not in self._roles and len(pairs) == len(dict(pairs)):
            return "protein"
        return "psm" if not self._is_long and channels(self.table) else "ion"

    @property
    def _group_column(self) -> int | None:
        at = self.table.find(sheet.GROUP_HEADERS)
        return at if at == self._roles["protein"] + 1 else None

    def _has_samples_in_rows(self) -> bool:
        at, headers = self._roles["protein"], self.table.headers
        if self._named and not sheet.resolve(self._named, headers, {}):
            return bool(sheet.resolve(self._named, self.table.first_cells(at), {}))
        if self._named or self.table.groups or fold(headers[at]) in _ID_HEADERS - {"id"}:
            return False
        says_sample, n_rows = fold(headers[at]) in sheet.SAMPLE_HEADERS[:7], len(self.table.first_rows)
        groups = [] if self._group_column is None else self.table.first_cells(self._group_column)
        if says_sample and groups:
            return True
        if are_accessions(self.table.first_cells(at)):
            return False
        repeating = len(set(groups)) < len(groups)
        if repeating and n_rows < len(headers):
            return True
        if len(headers) > 500 and are_accessions(headers[at + 1 :]):
            return True
        return n_rows < 250 and (are_accessions(headers[at + 1 :]) or (says_sample and n_rows < len(headers)))


def _judge_time(parsed: Parsed, header: str) -> None:
    """Tell minutes from seconds where the header does not: gradients last between 5 and 300 minutes."""
    holder = parsed.cells if "rt" in parsed.cells else parsed.features
    latest = np.fmax.reduce(pd.to_numeric(np.ravel(holder["rt"]), errors="coerce"), initial=0)
    if fold(header) in ("rtsec", "rts") or latest > 300:
        parsed.notes.append(f"Took {header!r} as seconds.")
    elif latest > 0:
        holder["rt_minutes"] = holder.pop("rt")
        parsed.warn(
            f"{header!r} ends at {latest:g} and was taken as minutes.",
            "Name it as 'rt' (seconds) or 'rt_minutes' in columns= to settle it.",
        )
