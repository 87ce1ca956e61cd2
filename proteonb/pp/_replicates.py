"""Averaging technical replicates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.history import Step
from proteonb._core.messages import check_choice, counted, listing, with_we
from proteonb._core.sheet import as_label
from proteonb._core.state import LayerState
from proteonb.dataset import Dataset
from proteonb.design._variables import filled_labels
from proteonb.errors import DesignError
from proteonb.numerics import Array, Codes, summaries
from proteonb.numerics.scales import Scale


def average_replicates(ds: Dataset, by: str | Sequence[str]) -> Dataset:
    """Merge the runs of each biological sample into one, so that a test does not count them as independent.

    Runs are merged if they have the same group and the same value of `by`. Every layer is averaged on the log
    scale over the measured values, and raw spectral counts are added up. Normalize first and impute
    afterwards: an imputed layer is dropped.

    Parameters
    ----------
    ds
        A Dataset with a sample sheet.
    by
        The column of the sheet that names the biological sample, or several that do so together.

    Returns
    -------
    Dataset
        The samples are named by their value of `by`, and also by their group if that is needed to tell them
        apart. The sheet keeps the columns on which each sample's runs agree.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> frame = pd.DataFrame([[10.0, 11, 14, None]], ["P1"], ["a1", "a2", "b1", "b2"])
    >>> sheet = pd.DataFrame({"sample": frame.columns, "mouse": ["m1", "m1", "m2", "m2"]})
    >>> ds = pn.Dataset.from_frame(frame, sheet, scale="log2")
    >>> pn.pp.average_replicates(ds, "mouse").to_df().loc["P1"].to_dict()
    {'m1': 10.5, 'm2': 14.0}
    """
    check_dataset(ds)
    columns, sheet = check_columns(by), layers.sample_table(ds)
    for column in columns:
        check_choice("column of the sample sheet:", column, sheet.columns, DesignError)
    keys = list(dict.fromkeys([*columns, "group"] if ds.groups else columns))
    labels = pd.DataFrame({key: filled_labels(sheet[key]) for key in keys})
    unit_of = labels.groupby(keys, sort=False).ngroup().to_numpy(dtype=np.intp)
    first_runs = np.unique(unit_of, return_index=True)[1]
    ds = layers.drop_from(ds, "imputed")
    if len(first_runs) == ds.shape[1]:
        summary = f"No two samples of a group have the same {' and '.join(columns)}, so none were averaged."
        return layers.with_steps(ds, Step("average", summary=summary, params={"by": columns}))

    names = _unit_names(labels.iloc[first_runs], columns)
    agreed = (sheet.groupby(unit_of).nunique(dropna=False) == 1).all()
    merged_sheet = sheet.loc[:, agreed].iloc[first_runs].set_axis(names)
    state, stored = layers.state(ds), layers.matrices(ds)
    matrices = {
        name: _merge(stored[name], unit_of, facts.scale, name) for name, facts in state.layers.items()
    }
    new_name = dict(zip(ds.sample_names, names[unit_of], strict=True))
    renamed = {name: _with_samples_renamed(facts, new_name) for name, facts in state.layers.items()}
    merged = layers.rebuilt(ds, matrices, replace(state, layers=renamed), samples=merged_sheet)

    summary = (
        f"Averaged the technical replicates of each {' and '.join(columns)}, which made "
        f"{counted(len(names), 'sample')} of {ds.shape[1]:,} runs."
    )
    prose = with_we(summary)
    if left_out := [*sheet.columns[~agreed], *ds.cells]:
        summary += f" Left out what differs between a sample's runs: {listing(left_out)}."
    step = Step(
        "average", summary=summary, params={"by": columns}, details={"samples": new_name}, prose=prose
    )
    return layers.with_steps(merged, step)


def check_columns(by: str | Sequence[str]) -> list[str]:
    """Give the names of the columns that identify a biological sample."""
    columns = [by] if isinstance(by, str) else by
    if not isinstance(columns, list | tuple) or not columns:
        raise DesignError(f"Replicates are averaged by a column of the sheet, such as 'mouse'; not {by!r}.")
    return list(dict.fromkeys(as_label(column) for column in columns))


def _unit_names(labels: pd.DataFrame, columns: list[str]) -> pd.Index:
    """Join each sample's labels, with its group where the same labels occur in several groups."""
    used = labels if labels.duplicated(columns).any() else labels[columns]
    names = pd.Index(["_".join(row) for row in used.itertuples(index=False)], dtype=object, name="sample")
    if names.has_duplicates:
        raise DesignError(
            f"Two averaged samples would both be called {names[names.duplicated()][0]!r}. Add a column that "
            "gives each biological sample its own name, and average by that."
        )
    return names


def _merge(values: Array, unit_of: Codes, scale: Scale, layer: str) -> Array:
    """Give rows × biological samples, on the scale of the values."""
    mean = summaries.mean_by_group(values, unit_of)
    if scale.name == "counts" and layer == "raw":
        return mean * summaries.count_by_group(~np.isnan(values), unit_of)
    if scale.name != "linear":
        return mean
    return scale.from_log2(summaries.mean_by_group(scale.to_log2(values), unit_of))


def _with_samples_renamed(facts: LayerState, new_name: dict[str, str]) -> LayerState:
    """Keep charging the degrees of freedom that earlier steps spent on the runs."""
    spent = (
        replace(part, samples=tuple(dict.fromkeys(new_name.get(name, name) for name in part.samples)))
        for part in facts.spent
    )
    return replace(facts, spent=tuple(spent))
