"""Finding the column of the sheet whose levels are compared. From here on it is called ``group``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from proteonb import io
from proteonb._core import layers
from proteonb._core.messages import listing
from proteonb._core.sheet import GROUP_HEADER, as_label
from proteonb.analysis._decisions import Decision
from proteonb.analysis._input import Input
from proteonb.analysis._request import Request
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._check import Check
from proteonb.design._formula import parse_formula
from proteonb.design._kinds import holds_ratios
from proteonb.design._level_order import are_amounts, in_order, looks_ordered
from proteonb.design._model import group_header
from proteonb.design._roles import RoleName, checked_roles
from proteonb.design._sheet_columns import SheetColumn, sheet_columns
from proteonb.design._variables import cell_labels
from proteonb.errors import DesignError, SampleError

# The sheet's own column "group" goes by this name while another column has that role.
DISPLACED = "group_in_sheet"


@dataclass(frozen=True)
class GroupedInput:
    """Data with their groups, and the declared roles of the other columns, by their present names."""

    input: Input
    declared: dict[str, RoleName]
    decisions: Sequence[Decision] = ()


def with_groups(given: Input, request: Request) -> GroupedInput:
    """Take the groups from the column that the request points to, or else from the obvious one."""
    ds, current = given.ds, group_header(given.ds) if given.ds.groups else None
    sheet = layers.sample_table(ds).rename(columns={"group": current, DISPLACED: "group"})
    roles = _declared_roles(request.roles or {}, sheet, current)
    columns = [SheetColumn(str(name), cell_labels(sheet[name])) for name in sheet]
    open_columns = [column for column in columns if roles.get(column.name, "group") == "group"]
    name, reason = _studied_column(open_columns, roles, request, current)
    decisions = []
    if name is not None:
        given = given if name == current else replace(given, ds=_regrouped(ds, sheet, name))
        if name != "group":
            decisions.append(
                Decision("groups", f"the column {name!r}", reason, "roles=", by_user=name in roles)
            )
    else:
        given = _without_a_column(replace(given, ds=_regrouped(ds, sheet, None)), open_columns, request)
    others = {DISPLACED if key == "group" else key: role for key, role in roles.items() if key != name}
    given = replace(given, ds=_with_groups_in_order(given.ds, request.order or ()))
    return GroupedInput(given, others, decisions)


def _declared_roles(
    roles: Mapping[str, str], sheet: pd.DataFrame, current: str | None
) -> dict[str, RoleName]:
    """The column of the samples' names has become the index, and the group goes by either of its names."""
    named = {current if key == "group" and key not in sheet else key: role for key, role in roles.items()}
    columns = [*sheet, *(key for key, role in roles.items() if role == "sample")]
    checked = checked_roles({str(key or "group"): role for key, role in named.items()}, columns)
    for key, role in checked.items():
        if role == "sample" and key in sheet and not sheet[key].is_unique:
            raise SampleError(
                f"{key!r} cannot name the samples, because its values repeat. Give it another role."
            )
    return {key: "ignore" if role == "sample" else role for key, role in checked.items() if key in sheet}


def _studied_column(
    columns: Sequence[SheetColumn], roles: Mapping[str, RoleName], request: Request, current: str | None
) -> tuple[str | None, str]:
    """Name the column to compare, and say why. None means that no column could be it."""
    if declared := [name for name, role in roles.items() if role == "group"]:
        return declared[0], "You declared it."
    columns = sorted(columns, key=lambda column: column.name != current)
    if values := _values_named(request):
        holding = [column.name for column in columns if set(values) <= set(column.labels)]
        if len(holding) > 1 and holding[0] != current:
            raise _several(holding, f"each have the values {listing(values)}")
        if holding:
            return holding[0], f"It has the values {listing(values)}, which you compare."
    names = [column.name for column in columns]
    in_design = _columns_in_design(request, names)
    if current in names and (not in_design or {current, "group"} & set(in_design)):
        return current, "Its header marks it as the thing studied."
    if request.term is not None and "group" not in in_design and in_design:
        return current, "Its header marks it as the thing studied."  # A term needs no groups.
    candidates = [column for column in columns if _could_be_studied(column)]
    if first := [name for name in in_design if name in (column.name for column in candidates)]:
        return first[0], "It is the first term of your design that could be the thing studied."
    if current in names:
        return current, "Its header marks it as the thing studied."
    return _clearest(candidates)


def _values_named(request: Request) -> list[str]:
    """List the values in a contrast of pairs, and the control."""
    contrast = request.contrast
    parts = [] if contrast is None or isinstance(contrast, str) else list(contrast)
    values = [value for part in parts for value in (part if pd.api.types.is_list_like(part) else [part])]
    return list(dict.fromkeys(map(as_label, [*values, *filter(None, [request.control])])))


def _columns_in_design(request: Request, columns: Sequence[str]) -> list[str]:
    return (
        [each.column for each in parse_formula(request.design, columns).variables] if request.design else []
    )


def describes_samples(ds: Dataset) -> bool:
    """Tell whether a sheet has a column that could hold the groups, so that none may be made of the names."""
    return any(map(_could_be_studied, sheet_columns(ds)))


def _could_be_studied(column: SheetColumn) -> bool:
    is_aside = column.is_technical or hints.names_subjects(column.name) or hints.is_remark(column.name)
    is_counter = hints.names_replicates(column.name)
    is_amount = column.numbers is not None and hints.is_clinical(column.name) and column.n_levels > 4
    return column.is_usable and column.repeats and not (is_aside or is_counter or is_amount)


def _clearest(candidates: Sequence[SheetColumn]) -> tuple[str | None, str]:
    """Take a column only if no other is as likely. Age and sex are seldom studied, and times seldom alone."""
    likely = [column for column in candidates if not hints.precedes_the_group(column.name)]
    timeless = [
        column for column in likely if not (hints.names_time(column.name) or are_amounts(column.labels))
    ]
    marked = [
        column
        for column in timeless
        if hints.is_designed(column.name) or hints.control_among(tuple(column.labels.unique()))
    ]
    for left, why in (
        (likely, "The sheet has no column 'group', and only this one could be the thing studied."),
        (timeless, "The sheet has no column 'group', and the other candidates are times or doses."),
        (marked, "The sheet has no column 'group', and only this one has a control or names a treatment."),
    ):
        if len(left) == 1:
            return left[0].name, why
    if candidates:
        raise _several([column.name for column in candidates], "could hold the groups to compare")
    return None, ""


def _several(names: Sequence[str], what: str) -> SampleError:
    return SampleError(
        f"The sample sheet has no column 'group', and {listing(names, 12)} {what}. Say which is the group.",
        advice=f"Pass roles={{{names[0]!r}: 'group'}} or --role {names[0]}=group, or name two of its values "
        "as the contrast.",
        option="roles",
    )


def _regrouped(ds: Dataset, sheet: pd.DataFrame, name: str | None) -> Dataset:
    """Make a column the group, or leave the data without groups. `sheet` has the user's own headers."""
    groups: list[str] = []
    if name is not None:
        labels = cell_labels(sheet[name])
        if (labels == "").any():
            raise SampleError(
                f"The sample sheet gives no {name!r} for {listing(sheet.index[labels == ''])}. Fill it in, "
                "or delete those rows to leave the samples out."
            )
        groups = list(labels.unique())
        sheet = sheet.assign(**{name: labels})
    renamed = sheet.rename(columns={"group": DISPLACED} | ({name: "group"} if name else {}))
    info = {key: value for key, value in ds.info.items() if key != GROUP_HEADER}
    regrouped = layers.with_sample_table(ds, renamed, tuple(groups))
    return layers.with_state(regrouped, info=info | ({GROUP_HEADER: name} if name else {}))


def _with_groups_in_order(ds: Dataset, order: Sequence[str]) -> Dataset:
    """Put groups that are times or doses in their true order. Any others stay in the sheet's."""
    sheet = layers.sample_table(ds)
    columns = [set(cell_labels(sheet[name])) for name in sheet]
    if unused := [
        level for level in order if not any(level in each and each <= set(order) for each in columns)
    ]:
        raise DesignError(
            f"The order has {listing(unused)}, but no column of the sheet has only values from this order. "
            "Name all the levels of a column, as the sheet spells them."
        )
    if set(ds.groups) <= set(order):
        groups = [level for level in dict.fromkeys(order) if level in ds.groups]
    elif hints.names_time(group_header(ds)) or looks_ordered(ds.groups):
        groups = in_order(ds.groups)
    else:
        return ds
    return layers.with_sample_table(ds, sheet, tuple(groups))


def _without_a_column(given: Input, columns: Sequence[SheetColumn], request: Request) -> Input:
    """Give all samples one group if a term is tested, or else the groups that their names suggest."""
    ds = given.ds
    if request.term is not None and "group" not in _columns_in_design(
        request, [each.name for each in columns]
    ):
        groups = pd.Series("all", ds.sample_names)
        return given.with_sheet(
            layers.sample_table(ds).assign(group=groups).rename_axis("sample").reset_index()
        )
    sheet = io.propose_samples(ds)
    if (sheet["group"] == "").any():
        if not holds_ratios(ds):
            raise SampleError(
                f"An analysis needs groups, and the names {listing(ds.sample_names, 4)} show none. Give a "
                "sample sheet with the columns 'sample' and 'group'."
            )
        sheet = sheet.assign(group="ratio")  # Replicates of one ratio are tested against zero.
    return replace(given.with_sheet(sheet), proposed=True)


def about_proposed_groups(ds: Dataset) -> Check:
    sizes = layers.sample_table(ds)["group"].value_counts(sort=False)
    found = listing(f"{group} ({size})" for group, size in sizes.items())
    message = (
        f"No sample sheet gave the groups, so they were proposed from the samples' names: {found}. If they "
        "are wrong, so is every result. Check them, and give a sample sheet with any batches or subjects."
    )
    return Check("groups", "warning", message)
