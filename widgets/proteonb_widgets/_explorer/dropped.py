"""Why a protein that the table has is not among the results."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb_widgets._explorer.state import State


def why_dropped(state: State, names: Iterable[str]) -> str:
    """Explain each id or gene that was read, and of which no row reached the test."""
    read, tested = layers.feature_table(state.loaded.loaded), layers.feature_table(state.processed)
    reasons = []
    for name in filter(None, map(str.strip, names)):
        if len(ids := _named(read, name)) and not len(_named(tested, name)):
            reasons.append(f"{name} is in your table, but {_reason(state, ids)}")
    return " ".join(reasons)


def _named(features: pd.DataFrame, name: str) -> pd.Index:
    whole = rf"(?:^|[;|]) *{re.escape(name)} *(?:$|[;|])"
    columns = [
        features.index.to_series(),
        *(features[each] for each in ("gene", "protein") if each in features),
    ]
    matches = [
        cells.astype(str).str.contains(whole, case=False, na=False).to_numpy(bool) for cells in columns
    ]
    return features.index[np.any(matches, axis=0)]


def _reason(state: State, ids: pd.Index) -> str:
    raw = state.raw
    if not (rows := raw.ids.isin(ids)).any():
        return f"it has fewer than {state.choices.min_peptides} peptides. See “Fewest peptides”."
    is_measured = pd.Series(raw.observed_mask()[rows].any(axis=0), raw.sample_names)
    groups = layers.sample_table(raw)["group"] if raw.groups else pd.Series("all", raw.sample_names)
    counts = [
        f"{each.sum()} of {len(each)} in {name}" for name, each in is_measured.groupby(groups, observed=True)
    ]
    return f"it has too few values: {', '.join(counts)}. See “Filter” on the Methods page."
