"""The properties of an ion on which its bias may depend."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from proteonb._core import layers, peptides
from proteonb._core.ions import check_ions, measured_log2
from proteonb._core.messages import counted, listing, unknown
from proteonb._core.selection import positions
from proteonb._core.state import CELL_PREFIX
from proteonb.dataset import Dataset
from proteonb.errors import DataError, MethodError
from proteonb.numerics import Array, summaries

Variables = str | Sequence[str] | None
# Ions by their ids, their proteins' ids or a boolean mask; or a named set, such as "invariant".
IonChoice: TypeAlias = str | Iterable[str] | Iterable[bool]
Extra: TypeAlias = Mapping[str, ArrayLike] | pd.DataFrame | None

VARIABLES = ("abundance", "rt", "mz", "length", "charge_density", "mobile_protons")
LOG10_OF_2 = float(np.log10(2))
PURPOSE = "The ion-bias model"


def variables(ds: Dataset, *, run: str | None = None) -> pd.DataFrame:
    """Tabulate the six variables of each ion, with a gap where the table does not give one.

    They are ``abundance`` (mean log10 raw intensity), ``rt`` (seconds), ``mz`` (calculated from the modified
    sequence where it is absent), ``length`` L, ``charge_density`` z/√L, and ``mobile_protons`` (z less the
    number of R, K and H).

    Parameters
    ----------
    ds
        A Dataset of ions.
    run
        Use this run's own retention times, if the table has them.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> features = pd.DataFrame({"modified_sequence": ["_(ac)AHM(ox)PEPTIK_"], "charge": [3]})
    >>> ions = pn.Dataset.from_frame(pd.DataFrame({"a": [1e6]}), level="ion", features=features)
    >>> pn.ion_bias.variables(ions).round(3).iloc[0].tolist()
    [6.0, nan, 361.183, 9.0, 1.0, 1.0]
    """
    check_ions(ds, PURPOSE)
    column = None if run is None else int(positions([run], ds.sample_names, "run")[0])
    abundance = LOG10_OF_2 * summaries.mean(measured_log2(ds, "raw"), axis=1)
    table = {"abundance": abundance, "rt": retention_times(ds, column), **_from_sequences(ds)}
    return pd.DataFrame(table, ds.ids.copy())


def annotation(ds: Dataset, name: str) -> Array:
    """Give a column of the annotations as numbers, or gaps if there is none."""
    if name not in layers.feature_table(ds):
        return np.full(ds.shape[0], np.nan)
    return pd.to_numeric(layers.feature_table(ds)[name], errors="coerce").to_numpy(float, na_value=np.nan)


def retention_times(ds: Dataset, column: int | None = None) -> Array:
    """Give one run's retention times, and the table's own wherever that run has none."""
    times, by_run = annotation(ds, "rt"), layers.matrices(ds).get(CELL_PREFIX + "rt")
    if by_run is None:
        return times
    times = (
        times.copy() if column is None else np.where(np.isnan(by_run[:, column]), times, by_run[:, column])
    )
    gaps = np.isnan(times)
    times[gaps] = summaries.median(by_run[gaps], axis=1)
    return times


def _texts(ds: Dataset, name: str) -> np.ndarray:
    features = layers.feature_table(ds)
    return (
        features[name].astype(object).fillna("").to_numpy()
        if name in features
        else np.full(len(features), "")
    )


def _from_sequences(ds: Dataset) -> dict[str, Array]:
    modified, bare = _texts(ds, "modified_sequence"), _texts(ds, "sequence")
    sequences = [
        peptides.split(str(plain or marked))[0] for plain, marked in zip(bare, modified, strict=True)
    ]
    length = np.array([len(sequence) or np.nan for sequence in sequences], dtype=float)
    charge, mz = (
        np.where(values > 0, values, np.nan) for values in (annotation(ds, n) for n in ("charge", "mz"))
    )
    if (gaps := np.flatnonzero(np.isnan(mz) & ~np.isnan(charge))).size:
        notation = peptides.Notation()
        masses = peptides.compositions([notation.read(str(modified[row] or bare[row])) for row in gaps])[1]
        mz[gaps] = peptides.mass_to_charge(masses, charge[gaps])
    basic = np.where(np.isnan(length), np.nan, peptides.residue_counts(sequences, "RKH").sum(axis=1))
    return {
        "mz": mz,
        "length": length,
        "charge_density": charge / np.sqrt(length),
        "mobile_protons": charge - basic,
    }


class Candidates:
    """The variables chosen for a Dataset, ready for any pair of its runs.

    Attributes
    ----------
    names, unavailable
        Those in use, and those of the six that were left out because no ion has them.
    """

    def __init__(self, ds: Dataset, chosen: Variables = None, extra: Extra = None) -> None:
        self._ds = ds
        own = {
            str(name): _aligned(ds, name, values) for name, values in ({} if extra is None else extra).items()
        }
        self._fixed = {"rt": retention_times(ds), **_from_sequences(ds)} | own
        self._own = set(own)
        asked = list(VARIABLES) if chosen is None else [chosen] if isinstance(chosen, str) else list(chosen)
        numeric = [name for name, column in layers.feature_table(ds).items() if column.dtype.kind in "fiub"]
        for name in asked:
            if name != "abundance" and name not in self._fixed:
                if name not in numeric:
                    raise MethodError(unknown("variable", name, dict.fromkeys([*VARIABLES, *numeric])))
                self._fixed[name] = annotation(ds, name)
        asked = list(dict.fromkeys([*asked, *own]))
        empty = [name for name in asked if name in self._fixed and not np.isfinite(self._fixed[name]).any()]
        if needed := [name for name in empty if chosen is not None or name in own]:
            raise DataError(
                f"No ion has a value of {listing(needed)}. Leave it out of variables=, or add the columns "
                "'rt', 'sequence' and 'charge' to the ions' annotations."
            )
        if not asked:
            raise MethodError(f"Choose at least one variable, from {listing(VARIABLES)}.")
        self.unavailable, self.names = tuple(empty), [name for name in asked if name not in empty]

    def of_pair(self, column: int, first: Array, second: Array) -> Array:
        """Give variables × ions for a base run, given the raw log2 intensities of both sides."""
        varying = {"abundance": LOG10_OF_2 * (first + second) / 2, "rt": retention_times(self._ds, column)}
        values = self._fixed | {name: row for name, row in varying.items() if name not in self._own}
        return np.array([values[name] for name in self.names])

    def remarks(self) -> str:
        """Say which variables could not be used, for all ions or for some."""
        notes = [f"The table does not give {listing(self.unavailable)}."] if self.unavailable else []
        measured = self._ds.observed_mask().any(axis=1)
        for name in self.names:
            if name in self._fixed and (lacking := int((~np.isfinite(self._fixed[name]) & measured).sum())):
                notes.append(
                    f"The curve of {name!r} could not be applied to {counted(lacking, 'ion')} without it."
                )
        return " ".join(notes)


def _aligned(ds: Dataset, name: object, values: ArrayLike) -> Array:
    if isinstance(values, pd.Series) and not pd.api.types.is_integer_dtype(values.index):
        values = values.reindex(ds.ids)
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"The variable {name!r} must hold numbers: {error}") from None
    if numbers.shape != ds.shape[:1]:
        raise DataError(
            f"The variable {name!r} has {numbers.size:,} values for {counted(ds.shape[0], 'ion')}. Give one "
            "per ion, or a Series indexed by the ions' ids."
        )
    return numbers
