"""Tables that show where a study's bias lies, and what removing it gains."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, islice, product

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.ions import check_ions, ion_mask, labelled, measured_log2
from proteonb._core.messages import check_choice
from proteonb._core.parameters import Parameter
from proteonb.dataset import Dataset
from proteonb.errors import DataError, DesignError
from proteonb.ion_bias._pair import PairFit, PairFitter, pair_columns
from proteonb.ion_bias._stepwise import SPAN
from proteonb.ion_bias._variables import PURPOSE, Extra, IonChoice, Variables, retention_times
from proteonb.numerics import Array, summaries
from proteonb.numerics.jit import thread_map
from proteonb.numerics.roc import roc_area, roc_curve

Pairs = Sequence[Sequence[str]] | None

STAGES = ("before", "abundance alone", "all variables")
POOLED = "all pairs"
_MAX_PAIRS = 66


def choose_pairs(ds: Dataset, pairs: Pairs, by: str | None) -> pd.DataFrame:
    """Tabulate pairs of runs: their columns, their names, and their ``kind``, within or between groups."""
    if pairs is None:
        n_runs = ds.shape[1]
        pair_columns(ds, None)
        # Neighbours first and then ever other distances, so that a cut leaves every run and both kinds.
        distances = dict.fromkeys([1, n_runs // 2, *range(2, n_runs // 2)])
        rounds = (sorted((run, (run + step) % n_runs)) for step in distances for run in range(n_runs))
        columns = sorted(islice(dict.fromkeys(map(tuple, rounds)), max(_MAX_PAIRS, 2 * n_runs)))
    else:
        columns = [tuple(pair_columns(ds, pair)) for pair in pairs]
    if not columns:
        raise DataError("No pairs were given. List some, as in pairs=[('run 1', 'run 2')].")
    first, second = np.transpose(columns)
    kind: str | np.ndarray = "all"
    if by is not None and (by != "group" or ds.groups):
        check_choice("column of the sample sheet", by, layers.sample_table(ds).columns, DesignError)
        labels = layers.sample_table(ds)[by].astype(str).to_numpy()
        kind = np.where(labels[first] == labels[second], "within", "between")
    names = {"base": ds.sample_names[first], "other": ds.sample_names[second]}
    return pd.DataFrame({"first": first, "second": second, **names, "kind": kind})


def survey(
    ds: Dataset,
    *,
    pairs: Pairs = None,
    by: str | None = "group",
    variables: Variables = None,
    extra: Extra = None,
    common: IonChoice = "all",
    span: float = SPAN.default,
    layer: str | None = "raw",
) -> pd.DataFrame:
    """Rank the variables in many pairs of runs, to learn what drives a study's bias.

    Parameters
    ----------
    ds, variables, extra, common, span, layer
        As in `fit_pair`.
    pairs
        Pairs of run names. The default is all pairs of up to 12 runs, and beyond that a selection that covers
        every run.
    by
        The column of the sample sheet, such as an instrument or a batch, that sorts the pairs into
        ``"within"`` and ``"between"``.

    Returns
    -------
    pandas.DataFrame
        A row per pair and step: ``base``, ``other``, ``kind``, and the columns of `PairFit.steps`.

    Examples
    --------
    >>> import proteonb as pn
    >>> table = pn.ion_bias.survey(pn.datasets.simulate_ions(replicates=2).dataset)
    >>> table.loc[table["step"] == 1, "variable"].value_counts().to_dict()
    {'rt': 6}
    """
    fitter = PairFitter(ds, variables, extra, common, span, layer)

    def steps(pair: tuple[int, int, str, str, str]) -> pd.DataFrame:
        first, second, base, other, kind = pair
        return fitter.fit((first, second)).steps.reset_index().assign(base=base, other=other, kind=kind)

    tables = thread_map(steps, list(choose_pairs(ds, pairs, by).itertuples(index=False)), "Fitting pairs")
    columns = ["base", "other", "kind", "step", "variable", "deviance", "removed"]
    return labelled(pd.concat(tables, ignore_index=True)[columns], ds, by=by)


def rt_quartiles(
    ds: Dataset, *, layer: str | None = None, pairs: Pairs = None, by: str | None = "group"
) -> pd.DataFrame:
    """Give each pair's median M in each quartile of retention time, less its overall median.

    Parameters
    ----------
    ds
        A Dataset of ions with retention times.
    layer
        By default the last. Imputed values are left out.
    pairs, by
        As in `survey`.

    Returns
    -------
    pandas.DataFrame
        A row per pair and quartile: ``base``, ``other``, ``kind``, ``quartile`` and ``bias`` (log2).

    Examples
    --------
    >>> import proteonb as pn
    >>> ions = pn.pp.normalize(pn.datasets.simulate_ions().dataset, "stepwise")
    >>> [bool(pn.ion_bias.rt_quartiles(ions, layer=name)["bias"].abs().max() < 0.1) for name in ions.layers]
    [False, True]
    """
    check_ions(ds, PURPOSE)
    if np.isnan(retention_times(ds)).all():
        raise DataError(
            "The ions have no retention times. Read a table that gives them, or add a column 'rt'."
        )
    chosen, logged = choose_pairs(ds, pairs, by), np.asfortranarray(measured_log2(ds, layer))
    biases = np.empty((len(chosen), 4))
    for base, others in chosen.groupby("first")["second"]:
        times = retention_times(ds, base)
        order = np.argsort(times)  # Once for all pairs of this base run.
        for row, other in others.items():
            biases[row] = quartile_bias((logged[:, base] - logged[:, other])[order], times[order])
    table = chosen.loc[chosen.index.repeat(4), ["base", "other", "kind"]].reset_index(drop=True)
    return labelled(table.assign(quartile=[1, 2, 3, 4] * len(chosen), bias=biases.ravel()), ds, by=by)


def quartile_bias(ratios: Array, times: Array) -> Array:
    """Give the four medians of one pair, less the overall one."""
    seen = ~np.isnan(ratios + times)
    if seen.sum() < 4:
        return np.full(4, np.nan)
    order = np.argsort(times[seen], kind="stable")
    ratios, times = ratios[seen][order], times[seen][order]
    ends = np.searchsorted(times, times[(len(times) - 1) * np.arange(1, 4) // 4], side="right")
    return np.array([summaries.median(part) for part in np.split(ratios, ends)]) - np.median(ratios)


def charge_tests(fit: PairFit, *, step: int | None = 0) -> pd.DataFrame:
    """Compare M between every two charge states by Wilcoxon's rank-sum test, without adjustment.

    Parameters
    ----------
    fit
        From `fit_pair`.
    step
        Test M after this many steps, or after all with None.

    Returns
    -------
    pandas.DataFrame
        ``charge`` and ``other``, their numbers of ions, the ``difference`` of their medians, and ``p_value``.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.ion_bias.fit_pair(pn.datasets.simulate_ions().dataset)
    >>> pn.ion_bias.charge_tests(fit)[["charge", "other"]].to_numpy().tolist()
    [[2, 3], [2, 4], [3, 4]]
    """
    from scipy.stats import mannwhitneyu

    states = ratios_by_charge(fit, step)
    rows = [
        (a, b, len(states[a]), len(states[b]), np.median(states[a]) - np.median(states[b]), test.pvalue)
        for a, b in combinations(states, 2)
        for test in [mannwhitneyu(states[a], states[b])]
    ]
    return pd.DataFrame(rows, columns=["charge", "other", "n", "n_other", "difference", "p_value"])


def ratios_by_charge(fit: PairFit, step: int | None) -> dict[int, Array]:
    """Split M by charge state."""
    charge, ratios = fit._context["charge"].to_numpy(), fit.m(step).to_numpy()
    if np.isnan(charge).all():
        raise DataError("The ions have no charge. Read a table that gives it, or add a column 'charge'.")
    return {int(state): ratios[charge == state] for state in np.unique(charge[~np.isnan(charge)])}


@dataclass(frozen=True, eq=False)
class Detection:
    """How well absolute M tells the ions known to change from the rest, at three stages of normalization.

    Attributes
    ----------
    table
        By ``base`` run (and ``"all pairs"``) and ``stage``: the ``sensitivity`` and ``false_positive_rate``
        of the fold rule, the ``roc_area``, and the changed ions' ``median_m``.
    curves
        Points along the ROC curves of the same rows.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_ions(replicates=2)
    >>> list(pn.ion_bias.detection(study.dataset, study.truth["changed"]).table.loc["all pairs"].index)
    ['before', 'abundance alone', 'all variables']
    """

    table: pd.DataFrame
    curves: pd.DataFrame

    def __repr__(self) -> str:
        return self.table.round(3).to_string()


def detection(
    ds: Dataset,
    changed: IonChoice,
    *,
    contrast: Sequence[str] | None = None,
    fold: float = 3.0,
    variables: Variables = None,
    extra: Extra = None,
    common: IonChoice | None = None,
    span: float = SPAN.default,
) -> Detection:
    """Measure, on a spike-in study, how normalization changes sensitivity and the false-positive rate.

    Each run of one group is the base against each run of another. An ion is called changed if its ratio is
    at least `fold` either way: as measured, after removing abundance bias alone, and after all variables.

    Parameters
    ----------
    ds, variables, extra, span
        As in `fit_pair`.
    changed
        The ions that truly differ: their ids, their proteins' ids, or a boolean mask.
    contrast
        The group of the base runs and the other group; by default the second and the first.
    fold
        The ratio from which an ion is called changed.
    common
        As in `fit_pair`; by default the ions that are not `changed`.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_ions(replicates=2)
    >>> pooled = pn.ion_bias.detection(study.dataset, study.truth["changed"]).table.loc["all pairs"]
    >>> bool(pooled.loc["all variables", "roc_area"] > pooled.loc["before", "roc_area"])
    True
    """
    check_ions(ds, PURPOSE)
    limit = np.log2(Parameter(kind=float, minimum=1, default=3.0).check(fold, "fold"))
    truth = pd.Series(ion_mask(ds, changed, "changed="), ds.ids)
    if truth.all() or not truth.any():
        raise DataError("changed= must mark some of the ions, but not all of them.")
    groups = ds.group_codes("Measuring detection")
    contrast = ds.groups[1::-1] if contrast is None else contrast
    if isinstance(contrast, str) or len(contrast) != 2 or contrast[0] == contrast[1]:
        raise DesignError(f"The contrast must name two different groups, not {contrast!r}.")
    for group in contrast:
        check_choice("group", group, ds.groups, DesignError)
    bases, others = (np.flatnonzero(groups == ds.groups.index(group)) for group in contrast)
    common = ~truth.to_numpy() if common is None else common
    alone = PairFitter(ds, "abundance", None, common, span, "raw")
    full = PairFitter(ds, variables, extra, common, span, "raw")

    def stages(pair: tuple[int, int]) -> pd.DataFrame:
        fit = full.fit(pair)
        ratios = fit.ions["m"], alone.fit(pair).m(), fit.m()
        return pd.DataFrame(dict(zip(STAGES, ratios, strict=True))).assign(base=fit.runs[0], changed=truth)

    ratios = pd.concat(thread_map(stages, list(product(bases.tolist(), others.tolist())), "Fitting pairs"))
    rows, curves = {}, {}
    for (base, part), stage in product([*ratios.groupby("base", sort=False), (POOLED, ratios)], STAGES):
        size, positive = part[stage].abs().to_numpy(), part["changed"].to_numpy()
        rows[base, stage] = {
            "sensitivity": summaries.mean(1.0 * (size[positive] >= limit)),
            "false_positive_rate": summaries.mean(1.0 * (size[~positive] >= limit)),
            "roc_area": roc_area(size, positive),
            "median_m": summaries.median(part[stage].to_numpy()[positive]),
        }
        false, true = roc_curve(size, positive)
        kept = np.diff(np.floor(100 * (false + true)), prepend=-1) != 0
        curves[base, stage] = pd.DataFrame({"false_positive_rate": false[kept], "sensitivity": true[kept]})
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=["base", "stage"]))
    points = pd.concat(curves, names=["base", "stage"]).reset_index(["base", "stage"]).reset_index(drop=True)
    return Detection(labelled(table, ds, fold=fold), points)
