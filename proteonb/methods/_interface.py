"""What a method is given, and what it may return."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
import pandas as pd

from proteonb.dataset import Dataset
from proteonb.numerics import Array, Codes
from proteonb.numerics.scales import Scale

if TYPE_CHECKING:
    from proteonb.numerics.linear.gap_model import GapModel

T = TypeVar("T")


@dataclass(frozen=True)
class Shortcuts:
    """What a ranking lets a test do to save time: search coarsely, or start from a similar model."""

    coarse_search: bool = False
    similar_gap_model: GapModel | None = None


NO_SHORTCUTS = Shortcuts()


@dataclass(frozen=True)
class Context:
    """What a method may know besides the values. A function gets it by naming a parameter ``context``.

    Attributes
    ----------
    dataset
        The Dataset that the values came from, with its annotations and earlier layers.
    scale
        The scale of the values, with conversions to and from linear and log2 intensities.
    seed
        The seed for anything random.
    """

    dataset: Dataset
    scale: Scale
    seed: int = 0

    @property
    def groups(self) -> Codes | None:
        """Each sample's group as a number from 0, or None without groups."""
        return self.dataset.group_codes("This method") if self.dataset.groups else None

    @property
    def samples(self) -> pd.DataFrame:
        """The sample sheet."""
        return self.dataset.samples

    @property
    def features(self) -> pd.DataFrame:
        """The rows' annotations."""
        return self.dataset.features

    def rng(self) -> np.random.Generator:
        """Return a new generator, seeded with `seed`."""
        return np.random.default_rng(self.seed)

    def _shortcuts(self) -> Shortcuts:
        return NO_SHORTCUTS

    def _once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute something that only the Dataset, the design and `key` decide. It must not be changed."""
        return compute()

    def _once_per_dataset(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute a property of the runs, such as their depth, that stays the same if they are relabelled."""
        return self._once(key, compute)


@dataclass(frozen=True)
class RunsContext(Context):
    """Lets the tests of several questions or labellings share what they learn about the runs."""

    _kept: dict[Hashable, object] = field(default_factory=dict)

    def _once_per_dataset(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = compute()
        return cast(T, self._kept[key])


@dataclass(frozen=True)
class SharedContext(RunsContext):
    """Lets several tests of one Dataset under one design share their fits too."""

    shortcuts: Shortcuts = NO_SHORTCUTS
    _once = RunsContext._once_per_dataset

    def _shortcuts(self) -> Shortcuts:
        return self.shortcuts


def once(context: Context, key: Hashable, compute: Callable[[], T]) -> T:
    """Let code outside the methods share a result between tests, as `Context._once` does."""
    return context._once(key, compute)


@dataclass(frozen=True)
class Outcome:
    """A processing method's values with what it has to say. A bare array will do as well.

    Attributes
    ----------
    values
        Proteins × samples.
    scale
        Their scale, if the method changed it.
    summary
        Sentences for the history and the report.
    details
        Fitted values for the history. ``"lost_df"`` is charged to the test's degrees of freedom.
    cautions
        What the user should be warned of.
    """

    values: Array
    scale: Scale | None = None
    summary: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True)
class TestResult:
    """A test's result per protein, with NaN where it cannot test. Bare p-values will do as well.

    Attributes
    ----------
    p_value
        Two-sided p-values.
    statistic
        The test statistic.
    difference, standard_error, df
        The estimate on the tested scale. The default is the least-squares estimate, without an interval.
    fdr
        The test's own false discovery rates. The default is Benjamini-Hochberg.
    summary, details, cautions
        As in `Outcome`.
    log2_bound
        For a protein seen in one group only, the end of the 95% interval that is nearer to no change, in
        log2 units; NaN for the others.
    in_log2
        Whether `difference` and `standard_error` are in log2 units, whatever the scale of the values.
    log2_filled
        The log2 values with a stand-in wherever a whole level lacks a protein. They give such a protein its
        effects where the test has no estimate, and are not tested.
    """

    __test__ = False  # pytest would collect it by its name.

    p_value: Array
    statistic: Array | None = None
    difference: Array | None = None
    standard_error: Array | None = None
    df: Array | None = None
    fdr: Array | None = None
    summary: str = ""
    details: Mapping[str, Any] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    log2_bound: Array | None = None
    in_log2: bool = False
    log2_filled: Array | None = None
