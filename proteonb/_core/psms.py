"""What the models of labelled data ask of a table of spectra."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.base import DatasetBase
from proteonb._core.messages import check_choice, listing
from proteonb._core.state import CELL_PREFIX
from proteonb.errors import DataError, DesignError, ScaleError
from proteonb.numerics import Array, Codes, Mask

# The cells that keep the values from before a normalization of the reporters.
MEASURED = "unnormalized"
# How each program marks a peptide of several protein groups.
_SHARED = {
    "specificity": r"(?i)unspecific|shared",
    "unique": r"(?i)0|0\.0|false|no",
    "protein_groups": r".*;.*",
    "n_protein_groups": r"([2-9]|[1-9]\d+)(\.0)?",
    "quan_info": r"(?i)not ?unique",
}


def check_psms(ds: object) -> None:
    """Refuse anything but spectra × channels of intensities, with their proteins."""
    if not isinstance(ds, DatasetBase) or ds.level == "protein":
        found = "proteins" if isinstance(ds, DatasetBase) else type(ds).__name__
        raise DataError(f'Expected a Dataset of spectra, not {found}. Use pn.read(path, level="psm").')
    if "protein" not in layers.feature_table(ds):
        raise DataError("Each spectrum needs its protein. Pass features= with a 'protein' column.")
    if ds.scale_of("raw").name == "counts":
        raise ScaleError("These are spectral counts. Read the channels' intensities instead.")


def intensities(ds: DatasetBase, layer: str = "raw") -> Array:
    """Give a layer on the linear scale, with NaN for what is not above zero or was not measured."""
    scale = ds.scale_of(layer)
    values = ds.to_numpy(layer) if scale.is_linear and scale.undo is None else np.exp2(ds.to_log2(layer))
    return np.where((values > 0) & ds.observed_mask(), values, np.nan)


def unnormalized(ds: layers.D) -> layers.D:
    """Go back to before any normalization of the reporters, so that normalizing twice is harmless."""
    ds = layers.drop_from(ds, "transformed")
    matrices = layers.matrices(ds)
    if (measured := matrices.pop(CELL_PREFIX + MEASURED, None)) is None:
        return ds
    history = tuple(step for step in ds.history if step.step != "normalize_reporters")
    raw = layers.layer_state(ds, "raw")
    raw = replace(raw, adjustments=tuple(name for name in raw.adjustments if name != "normalize_reporters"))
    state = replace(ds._state, history=history, layers={"raw": raw})
    return layers.rebuilt(ds, {**matrices, "raw": measured}, state)


def channel_names(ds: DatasetBase, channels: Iterable[object]) -> list[str]:
    """Check some channels, which may be given as numbers."""
    names = [str(name) for name in ([channels] if isinstance(channels, str) else channels)]
    for name in names:
        check_choice("channel", name, ds.sample_names, DesignError)
    return names


def channel_pair(ds: DatasetBase, pair: object) -> tuple[str, str]:
    """Check a (numerator, denominator). Of two channels, the default is the second over the first."""
    if pair is None and ds.shape[1] == 2:
        pair = ds.sample_names[::-1]
    names = channel_names(ds, pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
    if len(names) != 2 or names[0] == names[1]:
        raise DesignError(
            f"A pair is two different channels, (treated, control), not {pair!r}. "
            f"The channels are {listing(ds.sample_names, 20)}."
        )
    return names[0], names[1]


def label_codes(labels: pd.Series) -> tuple[Codes, pd.Index]:
    """Number the labels as they first appear. A blank one gets −1."""
    codes, names = pd.factorize(labels)
    names = pd.Index(np.asarray(names))
    if "" in names:
        blank = names.get_loc("")
        return np.where(codes == blank, -1, codes - (codes > blank)), names.delete(blank)
    return codes, names


def matching(labels: pd.Series, pattern: str) -> Mask:
    """Mark the cells whose whole text matches."""
    codes, names = pd.factorize(labels)
    found = pd.Series([str(name) for name in names], dtype=object).str.fullmatch(pattern)
    return np.append(found.to_numpy(dtype=bool), False)[codes]


def numbers(column: pd.Series) -> Array:
    """Give a column as floats, or name the text in it."""
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if (text := np.isnan(values) & column.notna().to_numpy()).any() and (column[text] != "").any():
        raise DataError(
            f"The column {column.name!r} must hold numbers, but has {listing(column[text].unique(), 3)}. "
            "Leave missing values empty."
        )
    return values


def decoys(features: pd.DataFrame) -> Mask:
    """Mark the decoys that a reader was asked to keep."""
    return matching(features.get("decoy", pd.Series(False, features.index)), r"(?i)true|1|\+")


def first_column(table: pd.DataFrame, *names: str) -> str | None:
    """Give the first of some columns that a table has."""
    return next((name for name in names if name in table), None)


def shared_rows(features: pd.DataFrame) -> Mask:
    """Mark the spectra of peptides that the file calls shared, or that it lists under several proteins."""
    shared = np.zeros(len(features), dtype=bool)
    for column in filter(features.__contains__, _SHARED):
        shared |= matching(features[column], _SHARED[column])
    if column := first_column(features, "sequence", "peptide", "modified_sequence"):
        (peptide, names), protein = label_codes(features[column]), label_codes(features["protein"])[0]
        known = (peptide >= 0) & (protein >= 0)
        owner, disputed = np.zeros(len(names) + 1, dtype=np.intp), np.zeros(len(names) + 1, dtype=bool)
        owner[peptide[known]] = protein[known]
        disputed[peptide[known & (owner[peptide] != protein)]] = True
        shared |= disputed[peptide]
    return shared


def pooling_caution(features: pd.DataFrame, advice: str) -> tuple[str, ...]:
    """Say so if the spectra come from several experiments."""
    names = label_codes(features["experiment"])[1] if "experiment" in features else []
    if len(names) < 2:
        return ()
    return (f"The spectra of {len(names)} experiments were pooled: {listing(names, 4)}. {advice}",)
