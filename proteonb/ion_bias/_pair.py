"""Stepwise removal of the bias between two runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from proteonb._core.ions import check_ions, labelled, measured_log2
from proteonb._core.messages import check_choice, counted
from proteonb._core.parameters import Parameter
from proteonb._core.selection import positions
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.ion_bias._common import check_enough, common_set
from proteonb.ion_bias._stepwise import SPAN, Removal, remove_stepwise
from proteonb.ion_bias._variables import (
    LOG10_OF_2,
    PURPOSE,
    Candidates,
    Extra,
    IonChoice,
    Variables,
    annotation,
    retention_times,
)
from proteonb.numerics import Array, Codes


@dataclass(frozen=True, eq=False, repr=False)
class PairFit:
    """The stepwise removal for two runs. M is the log2 ratio of the first, the base run, to the second.

    Attributes
    ----------
    runs
        The two runs' names.
    ions
        A row per ion measured in both: its ``m`` as given and ``normalized``, and whether it is ``common``.
    variables
        The same ions' values of the variables in use.
    unavailable
        Those of the six variables that the table does not give.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.ion_bias.fit_pair(pn.datasets.simulate_ions().dataset, ("A1", "A2"))
    >>> fit.order[0], bool(fit.m().std() < fit.m(0).std())
    ('rt', True)
    """

    runs: tuple[str, str]
    ions: pd.DataFrame
    variables: pd.DataFrame
    unavailable: tuple[str, ...]
    _removal: Removal
    _context: pd.DataFrame  # Abundance, retention time and charge, which the charts need in any case.
    _span: float

    @property
    def order(self) -> tuple[str, ...]:
        """The variables by rank."""
        return tuple(self.variables.columns[self._removal.order])

    @property
    def steps(self) -> pd.DataFrame:
        """A row per step: its ``variable``, the ``deviance`` left and ``removed``. Step 0 only centres."""
        return steps_table(self._removal, list(self.variables))

    @property
    def deviances(self) -> pd.DataFrame:
        """Steps × variables: the deviance that each candidate would have left."""
        steps = pd.RangeIndex(1, len(self.order) + 1, name="step")
        return pd.DataFrame(self._removal.deviances, steps, self.variables.columns, copy=True)

    @property
    def rse(self) -> float:
        """The residual standard error of the common ions, in log2 units."""
        return float(np.sqrt(self.steps["deviance"].iloc[-1]))

    def m(self, step: int | None = None) -> pd.Series:
        """Return M after some steps, by default all. After 0 it is centred on the common set's median."""
        step = Parameter(kind=int, minimum=0, maximum=len(self.order)).check(step, "step")
        return self.ions["m"] - self._removal.shift - self._removal.corrections[:step].sum(axis=0)

    def curve(self, variable: str, step: int | None = None) -> pd.Series:
        """Return points along a variable's curve at a step, by default the one that it won."""
        check_choice("variable", variable, self.variables.columns)
        won = self.order.index(variable) + 1
        step = Parameter(kind=int, minimum=1, maximum=won).check(step, f"The step of {variable!r}") or won
        along, fitted = self._removal.curves[step - 1, self.variables.columns.get_loc(variable)]
        return pd.Series(fitted, pd.Index(along, name=variable), name="m", copy=True)

    def __repr__(self) -> str:
        size = f"{counted(len(self.ions), 'ion')}, {self.ions['common'].sum():,} common"
        absent = f"; without {', '.join(self.unavailable)}" if self.unavailable else ""
        note = " (simulated)" if self.ions.attrs.get("simulated") else ""
        head = f"<PairFit {self.runs[0]!r} / {self.runs[1]!r}{note}: {size}{absent}>"
        return f"{head}\n{self.steps.round(4).to_string()}"


def known_variables(fit: PairFit) -> dict[str, Array]:
    """Give the variables in use, and the abundance, retention time and charge if the table has them."""
    columns = (*fit._context.dropna(axis=1, how="all").items(), *fit.variables.items())
    return {str(name): column.to_numpy() for name, column in columns}


def remaining_curve(fit: PairFit, values: Array, step: int | None) -> Array:
    """Fit the curve that is left in a variable after some steps."""
    removal = remove_stepwise(fit.m(step).to_numpy(), values[None], fit.ions["common"].to_numpy(), fit._span)
    return removal.curves[0, 0] + [[0], [removal.shift]]


def steps_table(removal: Removal, names: Sequence[str]) -> pd.DataFrame:
    """Tabulate the winners of a removal."""
    left = np.r_[removal.start, removal.deviances[np.arange(len(names)), removal.order]]
    return pd.DataFrame(
        {
            "variable": ["", *(names[number] for number in removal.order)],
            "deviance": left,
            "removed": np.r_[0.0, -np.diff(left)],
        },
        pd.RangeIndex(len(left), name="step"),
    )


def fit_pair(
    ds: Dataset,
    runs: Sequence[str] | None = None,
    *,
    variables: Variables = None,
    extra: Extra = None,
    common: IonChoice = "all",
    span: float = SPAN.default,
    layer: str | None = "raw",
) -> PairFit:
    """Rank the sources of bias between two runs and remove them one by one (Rudnick et al. 2014).

    At each step a robust curve of M is fitted on every remaining variable, and the one that leaves the
    smallest deviance is subtracted. Only the ions measured in both runs take part.

    Parameters
    ----------
    ds
        A Dataset of ions.
    runs
        The base run and the other; by default the first two.
    variables
        Names from `VARIABLES` or of numeric columns of ``ds.features``. The default is all of the six that
        the table gives.
    extra
        Further variables of your own: a name and a value per ion, as in ``{"gravy": series}``.
    common
        The ions believed unchanged, on which the curves are fitted: ``"all"``, ``"invariant"`` (see
        `invariant_set`), a list of ion or protein ids, or a boolean mask. At least 50 are needed.
    span
        The share of the common ions in each local fit.
    layer
        The layer to take M from, or None for the last. Abundance always comes from the raw layer.

    Examples
    --------
    >>> import proteonb as pn
    >>> ions = pn.datasets.simulate_ions().dataset
    >>> pn.ion_bias.fit_pair(ions, ("A1", "B1"), variables=["abundance", "rt"], common="invariant").order
    ('rt', 'abundance')
    """
    return PairFitter(ds, variables, extra, common, span, layer).fit(pair_columns(ds, runs))


def pair_columns(ds: Dataset, runs: Sequence[str] | None) -> Codes:
    """Find the columns of two runs."""
    columns = np.arange(ds.shape[1])[:2] if runs is None else positions(runs, ds.sample_names, "run")
    if len(columns) != 2:
        given = f"this Dataset has {ds.shape[1]}" if runs is None else f"not {runs!r}"
        raise DataError(f"A pair needs two different runs, as in ('run 1', 'run 2'); {given}.")
    return columns


class PairFitter:
    """What all pairs of one Dataset share."""

    def __init__(
        self,
        ds: Dataset,
        variables: Variables,
        extra: Extra,
        common: IonChoice,
        span: float,
        layer: str | None,
    ) -> None:
        check_ions(ds, PURPOSE)
        self.ds, self.span = ds, SPAN.check(span, "span")
        self.candidates = Candidates(ds, variables, extra)
        self.common = common_set(ds, common)[0]
        self.raw = measured_log2(ds, "raw")
        self.logged = self.raw if layer == "raw" else measured_log2(ds, layer)

    def fit(self, columns: Sequence[int] | Codes) -> PairFit:
        """Fit one pair."""
        ds, (base, other) = self.ds, columns
        ratios = self.logged[:, base] - self.logged[:, other]
        both, runs = ~np.isnan(ratios), (ds.sample_names[base], ds.sample_names[other])
        ids, common = ds.ids[both], self.common[both]
        check_enough(common, f"{runs[0]!r} and {runs[1]!r}")
        values = self.candidates.of_pair(base, self.raw[:, base], self.raw[:, other])[:, both]
        removal = remove_stepwise(ratios[both], values, common, self.span)
        normalized = ratios[both] - removal.shift - removal.corrections.sum(axis=0)
        context = {
            "abundance": LOG10_OF_2 * self.raw[:, [base, other]].mean(axis=1),
            "rt": retention_times(ds, base),
            "charge": annotation(ds, "charge"),
        }
        return PairFit(
            runs,
            labelled(pd.DataFrame({"m": ratios[both], "normalized": normalized, "common": common}, ids), ds),
            pd.DataFrame(values.T, ids, self.candidates.names),
            self.candidates.unavailable,
            removal,
            pd.DataFrame({name: column[both] for name, column in context.items()}, ids),
            self.span,
        )
