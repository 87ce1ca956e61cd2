"""Deciding which samples are the study, which group is its control, and what is asked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.messages import check_choice, counted, listing
from proteonb.analysis._decisions import Decision
from proteonb.analysis._request import Request
from proteonb.dataset import Dataset
from proteonb.design._bystanders import BY_NAME, find_bystanders, marked_bystanders
from proteonb.design._check import Check
from proteonb.design._contrasts import Contrasts, is_overall, read_contrasts
from proteonb.design._hints import control_among
from proteonb.design._level_order import looks_ordered
from proteonb.design._survey import Survey
from proteonb.errors import DesignError
from proteonb.numerics import Mask


@dataclass(frozen=True)
class Selection:
    """The study's samples, the names of those left out, and why."""

    ds: Dataset
    left_out: list[str]
    decisions: list[Decision]
    checks: list[Check]


def groups_named(ds: Dataset, contrast: Contrasts) -> list[str]:
    """List the groups that a contrast names, which are part of the study whatever they are called."""
    if contrast is None or is_overall(contrast) or (isinstance(contrast, str) and contrast == "pairwise"):
        return []
    return [group for question in read_contrasts(ds, contrast) for group in question.groups]


def select_study(ds: Dataset, asked_about: Sequence[str], request: Request) -> Selection:
    """Leave out what the user excludes, and the samples that are not part of the study."""
    excluded, kept = request.exclude or [], request.keep or []
    for name in asked_about:
        check_choice("group", name, ds.groups, DesignError)
    for purpose, names in (("exclude", excluded), ("keep", kept)):
        for name in names:
            check_choice(f"sample or group to {purpose}:", name, [*ds.sample_names, *ds.groups], DesignError)
    selector = _Selector(ds, np.zeros(ds.shape[1], dtype=bool))
    selector.leave_out(selector.named(excluded), "You excluded them.", "exclude=", by_user=True)
    if emptied := [group for group in dict.fromkeys(asked_about) if group not in selector.remaining_groups]:
        raise DesignError(
            f"exclude= leaves no sample in {listing(emptied)}, which is to be compared.", option="exclude"
        )
    if request.exclude == []:  # An empty list asks for every sample.
        kept = [*ds.groups, *ds.sample_names]
    selector.leave_out_bystanders(asked_about, kept)
    selector.leave_out_empty_runs(asked_about)
    decisions = selector.decisions or [
        Decision("samples", f"all {ds.shape[1]}", "None was found to be a blank or a pool.", "exclude=")
    ]
    return Selection(selector.remaining(), list(ds.sample_names[selector.gone]), decisions, selector.checks)


@dataclass
class _Selector:
    """Leaves samples out step by step, and keeps the reasons."""

    ds: Dataset
    gone: Mask
    decisions: list[Decision] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)

    @property
    def _groups(self) -> pd.Series:
        return layers.sample_table(self.ds)["group"]

    @property
    def remaining_groups(self) -> set[str]:
        return set(self._groups[~self.gone])

    def remaining(self) -> Dataset:
        return self.ds.select(samples=~self.gone) if self.gone.any() else self.ds

    def named(self, names: Sequence[str]) -> Mask:
        """Mark some samples and groups. A name that both have means the sample."""
        groups = [name for name in names if name not in self.ds.sample_names]
        return self.ds.sample_names.isin(names) | self._groups.isin(groups).to_numpy()

    def leave_out(
        self, samples: Mask, reason: str, override: str, what: str = "", *, by_user: bool = False
    ) -> list[str]:
        names = list(self.ds.sample_names[samples & ~self.gone])
        if names:
            self.gone = self.gone | samples
            self.decisions.append(
                Decision("samples", f"left out {what or listing(names)}", reason, override, by_user)
            )
        return names

    def _keep(self, what: str, suspicion: str) -> None:
        reason = f"You kept them, although {suspicion}."
        self.decisions.append(Decision("samples", f"kept {what}", reason, "keep=", by_user=True))

    def leave_out_bystanders(self, asked_about: Sequence[str], kept: Sequence[str]) -> None:
        for group, reason in find_bystanders(self.remaining(), asked_about).items():
            members = (self._groups == group).to_numpy()
            what = f"the group {group!r} ({counted(int(members.sum()), 'sample')})"
            if group in kept:
                self._keep(what, reason)
                continue
            because = f"It must not affect the variance or the normalization, because {reason}."
            names = self.leave_out(members, because, f"keep=[{group!r}]", what)
            if reason != BY_NAME:
                message = (
                    f"The group {group!r} was left out, because {reason}. If it is a study group, keep it."
                )
                self.checks.append(Check("left out", "warning", message, names))
        remaining = self.remaining()
        for column, marked in marked_bystanders(remaining).items():
            suspects = self.ds.sample_names.isin(remaining.sample_names[marked])
            if (spared := suspects & self.named(kept)).any():
                self._keep(listing(self.ds.sample_names[spared]), f"{column!r} marks them as blanks or pools")
            self.leave_out(
                suspects & ~spared, f"The column {column!r} marks them as blanks, pools or QC.", "keep="
            )

    def leave_out_empty_runs(self, asked_about: Sequence[str]) -> None:
        before, is_empty = self.remaining_groups, self.ds.observed_mask().sum(axis=0) == 0
        names = self.leave_out(is_empty, "A sample without any value cannot be analysed.", "exclude=")
        emptied = before - self.remaining_groups
        if emptied and (emptied & set(asked_about) or len(self.remaining_groups) < 2):
            raise DesignError(
                f"No sample of {listing(sorted(emptied))} has any measured value. Check the table's columns "
                f"{listing(names)}, and the quantity that was read."
            )
        if names:
            message = f"{listing(names)} had no measured value, and could not be analysed. Check the export."
            self.checks.append(Check("left out", "warning", message, names))


@dataclass(frozen=True)
class Control:
    """The group that the others are compared with. It `is_known` unless it was merely the first."""

    group: str
    decision: Decision
    is_known: bool = True


def choose_control(survey: Survey, contrast: Contrasts, control: str | None, order: Sequence[str]) -> Control:
    """Find the group that the others are compared with."""
    groups = survey.ds.groups
    questions = read_contrasts(survey.ds, contrast) if groups_named(survey.ds, contrast) else []
    denominators = {question.pair[1] for question in questions if question.pair}
    if control is not None:
        return Control(control, Decision("control", control, "You named it.", "control=", by_user=True))
    if len(denominators) == 1:
        (control,), reason = denominators, "It is the denominator of your contrast."
    elif control := control_among(groups):
        reason = "Its name marks it as the control."
    elif control := survey.sparse_control:
        reason = "It is the sparse group of what looks like a pull-down."
    elif looks_ordered(groups) or set(groups) <= set(order):
        control, reason = groups[0], "It is the earliest time or the lowest dose."
    else:
        reason = "No name marks a control, so the others are compared with the sheet's first group."
        decision = Decision("control", f"none known; {groups[0]} is the reference", reason, "control=")
        return Control(groups[0], decision, is_known=False)
    return Control(control, Decision("control", control, reason, "control="))
