"""The data object: proteins × samples, in up to four layers, with their history."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from proteonb._core import display, intake, interchange, sheet
from proteonb._core.files import PathLike
from proteonb._core.history import Step, plain
from proteonb._core.messages import check_choice, counted, listing, warn
from proteonb._core.selection import positions
from proteonb._core.state import CELL_PREFIX, LAYERS, LEVELS, UNCORRECTED, State, assemble
from proteonb.errors import DataError, DesignError, ScaleError
from proteonb.numerics import Array, Codes, Mask
from proteonb.numerics.scales import RAW_SCALES, Scale

if TYPE_CHECKING:
    import anndata as ad
    import xarray as xr

__all__ = ["Dataset", "Step"]


class Dataset:
    """Proteins (or ions, or spectra) × samples, held in an AnnData.

    The layers are ``raw``, ``transformed``, ``normalized`` and ``imputed``; NaN is a gap. A Dataset never
    changes: each step returns a new one that shares the unchanged, read-only arrays. Make one with
    `proteonb.read`, `from_frame` or `from_anndata`.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> frame = pd.DataFrame({"a": [100.0, 0.0], "b": [400.0, 800.0]}, index=["P1", "P2"])
    >>> pn.Dataset.from_frame(frame).to_df()
    sample       a      b
    protein
    P1       100.0  400.0
    P2         NaN  800.0
    """

    _adata: ad.AnnData
    _state: State

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise DataError("Make a Dataset with pn.read, pn.Dataset.from_frame or pn.Dataset.from_anndata.")

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        samples: pd.DataFrame | None = None,
        *,
        scale: str = "linear",
        level: str = "protein",
        features: pd.DataFrame | None = None,
        cells: Mapping[str, Any] | None = None,
        info: Mapping[str, Any] | None = None,
    ) -> Dataset:
        """Make a Dataset from a table of numbers.

        Parameters
        ----------
        frame
            Proteins × samples, indexed by id.
        samples
            The sample sheet, with ``sample``, ``group`` and any covariates. It is joined by name, and
            samples that it leaves out are dropped and counted.
        scale
            ``"linear"`` (a zero is missing), ``"counts"`` (a zero stays), ``"log2"``, ``"log10"`` or
            ``"ln"``.
        level
            What a row is: ``"protein"``, ``"ion"`` or ``"psm"``.
        features
            Annotations of the rows, indexed like `frame`.
        cells
            Further matrices of the same shape that describe each value, such as ``"rt"``.
        info
            Facts about the whole data set, as plain values.
        """
        check_choice("scale", scale, RAW_SCALES, ScaleError)
        check_choice("level", level, LEVELS, DataError)
        if not isinstance(frame, pd.DataFrame) or frame.empty:
            raise DataError("The table must be a DataFrame with at least one row and one sample column.")
        ids, names = intake.unique_labels(frame.index, level), intake.unique_labels(frame.columns, "sample")
        matrices = intake.cell_matrices(cells or {}, frame)
        features = intake.row_annotations(features, frame.index).set_axis(ids)
        frame = frame.set_axis(ids).set_axis(names, axis=1)
        table = pd.DataFrame(index=names)
        joined = None if samples is None else sheet.join(samples, list(names))
        if joined:
            table, kept = intake.storable_columns(joined.samples), names.get_indexer(joined.samples.index)
            frame = frame.iloc[:, kept]
            matrices = {name: np.ascontiguousarray(matrix[:, kept]) for name, matrix in matrices.items()}
        matrices["raw"] = intake.numbers(frame)
        blanked = intake.blank_non_values(matrices["raw"], scale, frame)
        loaded = Step("load", summary=intake.describe(blanked), params={"scale": scale}, details=blanked)
        state = State(
            level, {"raw": Scale(scale)}, joined.groups if joined else (), (loaded,), plain(info or {})
        )
        ds = cls._assemble(matrices, features, table, state)
        return ds._with_step(joined.step) if joined else ds

    @classmethod
    def from_anndata(
        cls, adata: ad.AnnData, *, layer: str | None = None, scale: str | None = None
    ) -> Dataset:
        """Make a Dataset from a samples × proteins AnnData, which is copied.

        One that came from `to_anndata` or `write` comes back whole. From any other, or when `layer` is
        given, one matrix becomes the raw layer.

        Parameters
        ----------
        adata
            Samples in ``obs``, proteins in ``var``.
        layer
            The layer with the raw values, or ``"X"`` (the default).
        scale
            Their scale, as in `from_frame`. By default it is judged from the values, with a warning if they
            look logged.
        """
        if interchange.is_ours(adata) and layer is None and scale is None:
            return cls._assemble(*interchange.take_apart(adata))
        frame, table, judged = interchange.foreign_parts(adata, layer, scale)
        ds = cls.from_frame(frame, table, scale=judged.params["scale"], features=adata.var)
        return ds._with_step(judged)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of proteins and of samples."""
        return self._adata.n_vars, self._adata.n_obs

    @property
    def level(self) -> str:
        """What a row is: ``"protein"``, ``"ion"`` or ``"psm"``."""
        return self._state.level

    @property
    def scale(self) -> str:
        """The scale of the last layer. Every layer gives its own as ``attrs["scale"]``."""
        return self._scale().label

    @property
    def features(self) -> pd.DataFrame:
        """A copy of the rows' annotations, indexed by id."""
        return self._adata.var.copy()

    @property
    def samples(self) -> pd.DataFrame:
        """A copy of the sample sheet, indexed by sample name. Change it with `with_samples`."""
        return self._adata.obs.copy()

    @property
    def groups(self) -> tuple[str, ...]:
        """The groups in the sheet's order; the first is the default reference."""
        return self._state.groups

    @property
    def history(self) -> tuple[Step, ...]:
        """The steps that led to the present layers, with their parameters, seeds and counts."""
        return self._state.history

    @property
    def info(self) -> dict[str, Any]:
        """Facts about the whole data set, such as ``source``, ``format``, ``quantity`` and ``simulated``."""
        return deepcopy(dict(self._state.info))

    @property
    def layers(self) -> Mapping[str, xr.DataArray]:
        """The layers as read-only labelled arrays, with the annotations as coordinates."""
        return _Views([name for name in LAYERS if name in self._state.scales], self._layer_view)

    @property
    def cells(self) -> Mapping[str, xr.DataArray]:
        """Matrices that describe each value, such as an ion's ``"rt"`` in each run."""
        names = [name.removeprefix(CELL_PREFIX) for name in self._matrices if name.startswith(CELL_PREFIX)]
        return _Views(names, lambda name: self._labelled(self._matrices[CELL_PREFIX + name], name))

    @property
    def observed(self) -> xr.DataArray:
        """Which cells were measured. A zero count was not."""
        return self._labelled(self._observed(), "observed")

    @property
    def imputed(self) -> xr.DataArray:
        """Which cells of the last layer hold an imputed value."""
        return self._labelled(self._imputed(), "imputed")

    def to_numpy(self, layer: str | None = None) -> Array:
        """Return a layer, by default the last, as a read-only proteins × samples array."""
        return self._matrices[self._resolve(layer)]

    def to_df(self, layer: str | None = None) -> pd.DataFrame:
        """Return a copy of a layer, by default the last, as a proteins × samples table."""
        return pd.DataFrame(self.to_numpy(layer), self._ids.copy(), self._names.copy(), copy=True)

    def to_anndata(self) -> ad.AnnData:
        """Return a samples × proteins copy for scanpy and its kin, with the last layer as ``X``."""
        return interchange.export(self._adata, self._state)

    def write(self, path: PathLike) -> None:
        """Write an ``.h5ad`` file, atomically. `proteonb.read` and plain anndata open it."""
        interchange.write(self._adata, self._state, path)

    def select(self, proteins: Any = None, samples: Any = None, *, groups: Any = None) -> Dataset:
        """Keep some proteins and samples, in every layer.

        Parameters
        ----------
        proteins, samples
            Names, a boolean mask or a slice. `proteins` selects the rows at any level.
        groups
            Keep only the samples of these groups.
        """
        rows, columns = positions(proteins, self._ids, self._noun), positions(samples, self._names, "sample")
        if groups is not None:
            wanted = positions(groups, pd.Index(self.groups), "group")
            columns = columns[np.isin(self._group_codes("Selecting by group")[columns], wanted)]
        if not rows.size or not columns.size:
            raise DataError(f"The selection leaves no {'sample' if rows.size else self._noun}.")
        dropped = list(self._names.delete(columns))
        summary = f"Kept {len(rows):,} of {counted(self.shape[0], self._noun)}"
        summary += f"; left out {counted(len(dropped), 'sample')}: {listing(dropped)}." if dropped else "."
        details = {"n_dropped_rows": self.shape[0] - len(rows), "dropped_samples": dropped}
        return self._take(rows, columns)._with_step(Step("select", summary=summary, details=details))

    def with_samples(self, samples: pd.DataFrame) -> Dataset:
        """Join another sample sheet. Only the raw layer is kept, as the later ones can depend on groups."""
        joined = sheet.join(samples, list(self._names))
        ds = self._before("transformed")._take(None, self._names.get_indexer(joined.samples.index))
        state = replace(ds._state, groups=joined.groups)
        ds = self._assemble(ds._matrices, ds._adata.var, intake.storable_columns(joined.samples), state)
        return ds._with_step(joined.step)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickling the AnnData would store X twice and bring the arrays back writable.
        return self._assemble, (self._matrices, self._adata.var, self._adata.obs, self._state)

    # What follows is for the floors above, not for users.

    @classmethod
    def _assemble(
        cls, matrices: Mapping[str, np.ndarray], features: pd.DataFrame, samples: pd.DataFrame, state: State
    ) -> Dataset:
        ds = object.__new__(cls)
        ds._adata, ds._state = assemble(matrices, features, samples), state
        return ds

    @property
    def _matrices(self) -> dict[str, Any]:
        return {name: matrix.T for name, matrix in self._adata.layers.items() if name}

    @property
    def _ids(self) -> pd.Index:
        return self._adata.var.index

    @property
    def _names(self) -> pd.Index:
        return self._adata.obs.index

    @property
    def _noun(self) -> str:
        return LEVELS[self.level]

    def _resolve(self, layer: str | None) -> str:
        present = [name for name in LAYERS if name in self._state.scales]
        if layer is not None and layer not in self._state.scales:
            raise DataError(f"There is no layer {layer!r}. This Dataset has {listing(present)}.")
        return layer or present[-1]

    def _last_before(self, layer: str) -> str:
        return [name for name in LAYERS[: LAYERS.index(layer)] if name in self._state.scales][-1]

    def _scale(self, layer: str | None = None) -> Scale:
        return self._state.scales[self._resolve(layer)]

    def _log2(self, layer: str | None = None) -> Array:
        """Give a layer as log2 intensities. A zero count is a gap."""
        values, scale = self.to_numpy(layer), self._scale(layer)
        if scale.name == "counts" and scale.undo is None:
            values = np.where(values == 0, np.nan, values)
        return scale.to_log2(values)

    def _observed(self) -> Mask:
        raw = self.to_numpy("raw")
        return raw > 0 if self._scale("raw").name == "counts" else ~np.isnan(raw)

    def _imputed(self) -> Mask:
        return np.isnan(self.to_numpy(self._last_before("imputed"))) & ~np.isnan(self.to_numpy())

    def _group_codes(self, purpose: str) -> Codes:
        """Number each sample by its group's place in `groups`."""
        if not self.groups:
            raise DesignError(
                f"{purpose} needs groups, and this Dataset has none. Give a sample sheet with 'sample' and "
                "'group' columns: pn.read(path, samples=...) or ds.with_samples(sheet)."
            )
        places = {group: place for place, group in enumerate(self.groups)}
        return np.array([places[group] for group in self._adata.obs["group"].to_numpy()], dtype=np.intp)

    def _with_state(self, **changes: Any) -> Dataset:
        ds = object.__new__(type(self))
        ds._adata, ds._state = self._adata, replace(self._state, **changes)
        return ds

    def _with_step(self, *steps: Step) -> Dataset:
        """Record steps, and warn of their cautions."""
        for step in steps:
            for caution in step.cautions:
                warn(caution)
        return self._with_state(history=(*self.history, *steps))

    def _before(self, layer: str) -> Dataset:
        """Drop a layer and all later ones, with the steps that wrote them."""
        gone = LAYERS[LAYERS.index(layer) :]
        if "normalized" in gone:
            gone = (*gone, UNCORRECTED)
        if not any(name in self._state.scales for name in gone):
            return self
        state = replace(
            self._state,
            scales={name: scale for name, scale in self._state.scales.items() if name not in gone},
            history=tuple(step for step in self.history if step.layer not in gone),
        )
        matrices = {name: matrix for name, matrix in self._matrices.items() if name not in gone}
        return self._assemble(matrices, self._adata.var, self._adata.obs, state)

    def _with_matrix(self, name: str, values: Array, scale: Scale) -> Dataset:
        """Store a matrix, which the Dataset then owns."""
        state = replace(self._state, scales={**self._state.scales, name: scale})
        matrices = {**self._matrices, name: np.ascontiguousarray(values)}
        return self._assemble(matrices, self._adata.var, self._adata.obs, state)

    def _with_layer(self, layer: str, values: Array, scale: Scale, steps: Sequence[Step]) -> Dataset:
        """Write a layer, dropping the later ones."""
        ds = self._before(layer)._with_matrix(layer, values, scale)
        return ds._with_step(*(replace(step, layer=layer) for step in steps))

    def _take(self, rows: Codes | None, columns: Codes | None = None) -> Dataset:
        """Subset by position, without a record."""
        matrices, features, samples, state = self._matrices, self._adata.var, self._adata.obs, self._state
        if rows is not None and not np.array_equal(rows, np.arange(self.shape[0])):
            matrices = {name: matrix[rows] for name, matrix in matrices.items()}
            features = features.iloc[rows]
            state = replace(state, scales={name: scale.take(rows) for name, scale in state.scales.items()})
        if columns is not None and not np.array_equal(columns, np.arange(self.shape[1])):
            matrices = {name: matrix.take(columns, axis=1) for name, matrix in matrices.items()}
            samples = samples.iloc[columns]
            present = set(samples.get("group", []))
            state = replace(state, groups=tuple(name for name in state.groups if name in present))
        return self._assemble(matrices, features, samples, state)

    def _layer_view(self, layer: str) -> xr.DataArray:
        return self._labelled(self.to_numpy(layer), layer).assign_attrs(scale=self._scale(layer).label)

    def _labelled(self, matrix: np.ndarray, name: str) -> xr.DataArray:
        import xarray as xr

        tables = {self.level: self._adata.var, "sample": self._adata.obs}
        coords = {dim: (dim, table.index.to_numpy(dtype=object)) for dim, table in tables.items()}
        for dim, table in tables.items():
            for column in table:
                coords[f"{dim}_{column}" if column in coords else column] = (
                    dim,
                    table[column].to_numpy(copy=True),
                )
        return xr.DataArray(matrix, dims=tuple(tables), coords=coords, name=name)


class _Views(Mapping[str, "xr.DataArray"]):
    """Labelled arrays, built when asked for."""

    def __init__(self, names: Sequence[str], build: Callable[[str], xr.DataArray]) -> None:
        self._names, self._build = names, build

    def __getitem__(self, name: str) -> xr.DataArray:
        if name not in self._names:
            raise _AbsentLayerError(f"There is no {name!r} here. This Dataset has {listing(self._names)}.")
        return self._build(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<labelled arrays: {listing(self._names)}>"


class _AbsentLayerError(DataError, KeyError):
    """Also a KeyError, which `Mapping.get` relies on."""

    __str__ = DataError.__str__
