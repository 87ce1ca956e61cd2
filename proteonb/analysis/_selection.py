"""Deciding which samples are the study, which group is its control, and what is asked."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from proteonb._core import layers
from proteonb._core.messages import check_choice, counted, listing
from proteonb._core.sheet import as_label
from proteonb.analysis._decisions import Decision
from proteonb.dataset import Dataset
from proteonb.design.internal import (
    Contrasts,
    Survey,
    control_among,
    find_bystanders,
    is_overall,
    read_contrasts,
)
from proteonb.errors import DesignError

Names = str | Iterable[str] | None


@dataclass(frozen=True)
class Selection:
    """The study's samples, the names of those left out, and the groups that were kept against the plan."""

    ds: Dataset
    left_out: list[str]
    decisions: list[Decision]


def as_names(names: Names) -> list[str]:
    """Take one name or several."""
    if names is None:
        return []
    return [as_label(names)] if np.isscalar(names) else [as_label(name) for name in names]


def groups_named(ds: Dataset, contrast: Contrasts) -> list[str]:
    """List the groups that a contrast names, which are part of the study whatever they are called."""
    if contrast is None or is_overall(contrast) or (isinstance(contrast, str) and contrast == "pairwise"):
        return []
    return [group for question in read_contrasts(ds, contrast) for group in question.groups]


def select_study(ds: Dataset, asked_about: Sequence[str], exclude: Names, keep: Names) -> Selection:
    """Leave out what the user excludes, and the groups that are not part of the study."""
    excluded, kept, decisions = as_names(exclude), as_names(keep), []
    for name in excluded:
        check_choice("sample or group to exclude:", name, [*ds.sample_names, *ds.groups], DesignError)
    for name in asked_about:
        check_choice("group", name, ds.groups, DesignError)
    for name in kept:
        check_choice("group to keep:", name, ds.groups, DesignError)
    groups = layers.sample_table(ds)["group"]
    gone = (
        ds.sample_names.isin(excluded)
        | groups.isin([name for name in excluded if name not in ds.sample_names]).to_numpy()
    )
    if emptied := [group for group in dict.fromkeys(asked_about) if gone[groups == group].all()]:
        raise DesignError(f"exclude= leaves no sample in {listing(emptied)}, which is to be compared.")
    if gone.any():
        decisions.append(
            Decision(
                "samples", f"left out {listing(ds.sample_names[gone])}", "You excluded them.", "exclude="
            )
        )
    if exclude is None or excluded:  # An empty list asks for every sample.
        remaining = ds.select(samples=~gone) if gone.any() else ds
        for group, reason in find_bystanders(remaining, asked_about).items():
            if group not in kept:
                members = (groups == group).to_numpy()
                gone = gone | members
                choice = f"left out the group {group!r} ({counted(int(members.sum()), 'sample')})"
                because = f"It must not affect the variance or the normalization, because {reason}."
                decisions.append(Decision("samples", choice, because, f"keep=[{group!r}]"))
    empty = ~ds.observed_mask().any(axis=0) & ~gone
    if empty.any():
        gone = gone | empty
        reason = "A sample without any measured value cannot be analysed."
        decisions.append(
            Decision("samples", f"left out {listing(ds.sample_names[empty])}", reason, "exclude=")
        )
    if not gone.any():
        return Selection(
            ds, [], [Decision("samples", f"all {ds.shape[1]}", "None is a blank or a pool.", "exclude=")]
        )
    return Selection(ds.select(samples=~gone), list(ds.sample_names[gone]), decisions)


def choose_control(survey: Survey, contrast: Contrasts, control: str | None) -> tuple[str, Decision]:
    """Find the group that the others are compared with."""
    groups = survey.ds.groups
    pairs = (
        [question.pair for question in read_contrasts(survey.ds, contrast)]
        if groups_named(survey.ds, contrast)
        else []
    )
    denominators = {pair[1] for pair in pairs if pair}
    sparsest = min(groups, key=survey.depth)
    if control is not None:
        reason = "You named it."
    elif len(denominators) == 1:
        (control,), reason = denominators, "It is the denominator of your contrast."
    elif control := control_among(groups):
        reason = "Its name marks it as the control."
    elif any(survey.is_pull_down(group, sparsest) for group in groups if group != sparsest):
        control, reason = sparsest, "It is the sparse group of what looks like a pull-down."
    else:
        control, reason = groups[0], "No name marks a control, so the first group of the sheet is taken."
    return control, Decision("control", control, reason, "control=")
