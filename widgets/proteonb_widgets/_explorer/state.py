"""What the user has chosen, and what follows from it. No widget is involved."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from proteonb import pp
from proteonb._core import layers
from proteonb._core.messages import silenced
from proteonb.assess.internal import Pipeline
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.workflow import Workflow

_GIVEN = "data = ds  # The Dataset that the widget was given."


@dataclass(frozen=True, eq=False)
class Data:
    """A loaded Dataset with the user's corrections, and the results computed from it so far.

    `origin` is the code that loads it as ``data``. `groups` overrides the sheet's, by sample.
    """

    loaded: Dataset
    origin: str = _GIVEN
    groups: Mapping[str, str] = field(default_factory=dict)
    left_out: frozenset[str] = frozenset()
    truth: pd.DataFrame | None = None
    _lock: Any = field(default_factory=threading.RLock, init=False)
    _memory: dict[str, tuple[object, Any]] = field(default_factory=dict, init=False)

    @cached_property
    def sheet(self) -> pd.DataFrame:
        """Every loaded sample with its group, and whether it is used. Once any has a group, all need one."""
        sheet = self.loaded.samples
        before = sheet["group"] if "group" in sheet else dict.fromkeys(sheet.index, "")
        groups = pd.Series(
            [self.groups.get(name, before[name]) for name in sheet.index], sheet.index, dtype=object
        )
        used = ~sheet.index.isin(self.left_out) & ((groups != "") | (groups == "").all())
        return pd.DataFrame({"group": groups, "used": used})

    @cached_property
    def _corrections(self) -> dict[str, str] | None:
        """The used samples' groups, the sheet's own first and in their order; None if nothing changed."""
        if not self.groups and not self.left_out:
            return None
        groups = self.sheet.loc[self.sheet["used"], "group"]
        order = list(dict.fromkeys([*self.loaded.groups, *self.groups.values(), ""]))
        return dict(sorted(groups.items(), key=lambda item: order.index(item[1])))

    @cached_property
    def raw(self) -> Dataset:
        groups = self._corrections
        if groups is None:
            return layers.drop_from(self.loaded, "transformed")
        if not groups:
            raise DataError("That would leave no sample.")
        sheet = self.loaded.samples.loc[list(groups)].drop(columns="group", errors="ignore")
        with silenced():
            return self.loaded.with_samples(
                sheet.assign(group=list(groups.values())) if any(groups.values()) else sheet
            )

    @property
    def code(self) -> str:
        groups = self._corrections
        if groups is None:
            return self.origin
        if not any(groups.values()):
            return f"{self.origin}\ndata = data.select(samples={list(groups)!r})"
        return (
            f"{self.origin}\ngroups = {groups!r}\n"
            "data = data.with_samples(data.samples.loc[list(groups)].assign(group=list(groups.values())))"
        )

    @cached_property
    def _pipeline(self) -> Pipeline:
        return Pipeline(self.raw)

    def process(self, workflow: Workflow, until: str | None = None) -> Dataset:
        """Run only the stages that differ from the last workflow's."""
        with self._lock, silenced():
            return self._pipeline.apply(workflow, until)

    def remember(self, slot: str, key: object, compute: Callable[[], Any]) -> Any:
        """Keep one result per slot, for as long as its key stays the same."""
        if (kept := self._memory.get(slot)) is None or kept[0] != key:
            with silenced():
                self._memory[slot] = kept = (key, compute())
        return kept[1]


@dataclass(frozen=True)
class State:
    """Everything that decides what the panels show. It never changes, so a thread can work on it."""

    data: Data | None = None
    workflow: Workflow = field(default_factory=Workflow)
    contrast: tuple[str, str] | None = None
    covariates: tuple[str, ...] = ()
    fdr: float = 0.05
    min_log2fc: float = 0.0
    assumptions: str = "ABC"
    selection: tuple[str, ...] = ()

    @property
    def loaded(self) -> Data:
        if self.data is None:
            raise DataError("No data are loaded yet. Upload a table, give its path or choose a demo.")
        return self.data

    @property
    def raw(self) -> Dataset:
        return self.loaded.raw

    @property
    def processed(self) -> Dataset:
        return self.loaded.process(self.workflow)

    @property
    def normalized_rows(self) -> Dataset:
        """The normalized ions, which a roll-up would replace by proteins."""
        transformed = self.loaded.process(self.workflow, until="transform")
        return pp.normalize(transformed, self.workflow._choice("normalize"), seed=self.workflow.seed)

    @property
    def question(self) -> tuple[Any, ...]:
        """What is asked of the data, whatever the workflow."""
        return self.data, self.contrast, self.covariates, self.fdr

    @property
    def model(self) -> dict[str, Any]:
        return {"covariates": list(self.covariates)} if self.covariates else {}

    @property
    def thresholds(self) -> dict[str, Any]:
        return {"fdr": self.fdr, "min_log2fc": self.min_log2fc}

    @property
    def table(self) -> pd.DataFrame:
        key = self.workflow, self.contrast, self.covariates
        return self.loaded.remember(
            "table", key, lambda: self.workflow.test_processed(self.processed, self.contrast, **self.model)
        )

    @property
    def cautions(self) -> list[str]:
        """What processing has warned of."""
        return [caution for step in self.processed.history for caution in step.cautions]

    @property
    def code(self) -> str:
        """The Python that repeats this state."""
        lines = [
            "import proteonb as pn",
            "",
            self.loaded.code,
            f"workflow = pn.{self.workflow!r}",
            "processed = workflow.apply(data)",
        ]
        if self.contrast:
            model = "".join(f", {name}={value!r}" for name, value in self.model.items())
            lines.append(f"table = workflow.test_processed(processed, contrast={self.contrast!r}{model})")
            lines.append(f"hits = pn.tl.hits(table, fdr={self.fdr!r}, min_log2fc={self.min_log2fc!r})")
        if self.selection:
            lines.append(f"selection = {list(self.selection)!r}")
        return "\n".join(lines) + "\n"

    def with_data(self, data: Data) -> State:
        """Switch to other data, keeping the choices that still apply."""
        ds, same_rows = data.raw, self.data is not None and self.data.loaded is data.loaded
        suited = Workflow.default_for(ds)
        same_kind = self.data is not None and Workflow.default_for(self.raw) == suited
        first = (ds.groups[1], ds.groups[0]) if len(ds.groups) > 1 else None
        return replace(
            self,
            data=data,
            workflow=self.workflow
            if same_kind or (self.data is None and self.workflow != Workflow())
            else suited,
            contrast=self.contrast if self.contrast and set(self.contrast) <= set(ds.groups) else first,
            covariates=tuple(name for name in self.covariates if name in ds.samples),
            selection=self.selection if same_rows else (),
        )
