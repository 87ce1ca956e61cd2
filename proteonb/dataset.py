"""The data object: proteins × samples, in up to four layers, with their history."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from proteonb._core import display, intake, interchange, layers, sheet
from proteonb._core.base import DatasetBase
from proteonb._core.files import PathLike
from proteonb._core.history import Step, plain
from proteonb._core.levels import LEVELS, SITE
from proteonb._core.messages import check_choice, counted, listing, with_we
from proteonb._core.selection import Selector, positions
from proteonb._core.state import CELL_PREFIX, LAYERS, DatasetState, LayerState
from proteonb.errors import DataError, ScaleError
from proteonb.numerics.scales import RAW_SCALES, Scale

if TYPE_CHECKING:
    import anndata as ad
    import xarray as xr

__all__ = ["Dataset", "Step"]


class Dataset(DatasetBase):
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

    def __init__(self, *args: object, **kwargs: object) -> None:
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
        cells: Mapping[str, np.ndarray | pd.DataFrame] | None = None,
        info: Mapping[str, object] | None = None,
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
            What a row is: ``"protein"``, ``"site"``, ``"ion"`` or ``"psm"``.
        features
            Annotations of the rows, indexed like `frame`. Sites need ``protein``, and usually have
            ``residue`` and ``position``.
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
        summary = intake.describe(blanked)
        loaded = Step(
            "load", summary=summary, params={"scale": scale}, details=blanked, prose=with_we(summary)
        )
        if level == SITE.name:
            intake.check_sites(features)
        state = DatasetState(
            level,
            {"raw": LayerState(Scale(scale))},
            joined.groups if joined else (),
            (loaded,),
            plain(joined.info(info or {}, table) if joined else info or {}),
        )
        ds = cls._from_parts(matrices, features, table, state)
        return layers.with_steps(ds, joined.step) if joined else ds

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
            return cls._from_parts(*interchange.take_apart(adata))
        frame, table, judged = interchange.foreign_parts(adata, layer, scale)
        ds = cls.from_frame(frame, table, scale=judged.params["scale"], features=adata.var)
        return layers.with_steps(ds, judged)

    @property
    def layers(self) -> Mapping[str, xr.DataArray]:
        """The layers as read-only labelled arrays, with the annotations as coordinates."""
        return _Views([name for name in LAYERS if name in self._state.layers], self._layer_view)

    @property
    def cells(self) -> Mapping[str, xr.DataArray]:
        """Matrices that describe each value, such as an ion's ``"rt"`` in each run."""
        names = [
            name.removeprefix(CELL_PREFIX) for name in layers.matrices(self) if name.startswith(CELL_PREFIX)
        ]
        return _Views(names, lambda name: self._as_xarray(layers.matrices(self)[CELL_PREFIX + name], name))

    @property
    def observed(self) -> xr.DataArray:
        """Which cells were measured. A zero count was not."""
        return self._as_xarray(self.observed_mask(), "observed")

    @property
    def imputed(self) -> xr.DataArray:
        """Which cells of the last layer hold an imputed value."""
        return self._as_xarray(self.imputed_mask(), "imputed")

    def to_df(self, layer: str | None = None) -> pd.DataFrame:
        """Return a copy of a layer, by default the last, as a proteins × samples table."""
        return pd.DataFrame(self.to_numpy(layer), self.ids.copy(), self.sample_names.copy(), copy=True)

    def to_anndata(self) -> ad.AnnData:
        """Return a samples × proteins copy for scanpy and its kin, with the last layer as ``X``."""
        return interchange.export(self._adata, self._state)

    def write(self, path: PathLike) -> None:
        """Write an ``.h5ad`` file, atomically. `proteonb.read` and plain anndata open it."""
        interchange.write(self._adata, self._state, path)

    def select(
        self, proteins: Selector = None, samples: Selector = None, *, groups: Selector = None
    ) -> Dataset:
        """Keep some proteins and samples, in every layer.

        Parameters
        ----------
        proteins, samples
            Names, a boolean mask or a slice. `proteins` selects the rows at any level.
        groups
            Keep only the samples of these groups.
        """
        rows, columns = (
            positions(proteins, self.ids, self.noun),
            positions(samples, self.sample_names, "sample"),
        )
        if groups is not None:
            wanted = positions(groups, pd.Index(self.groups), "group")
            columns = columns[np.isin(self.group_codes("Selecting by group")[columns], wanted)]
        if not rows.size or not columns.size:
            raise DataError(f"The selection leaves no {'sample' if rows.size else self.noun}.")
        dropped = list(self.sample_names.delete(columns))
        summary = f"Kept {len(rows):,} of {counted(self.shape[0], self.noun)}"
        summary += f"; left out {counted(len(dropped), 'sample')}: {listing(dropped)}." if dropped else "."
        details = {"n_dropped_rows": self.shape[0] - len(rows), "dropped_samples": dropped}
        prose = f"We kept {len(rows):,} of {counted(self.shape[0], self.noun)}"
        prose += f", and left out {counted(len(dropped), 'sample')}: {listing(dropped)}." if dropped else "."
        step = Step("select", summary=summary, details=details, prose=prose)
        kept = layers.take(self, rows, columns)
        if kept.groups != self.groups:  # Charts keep each group's colour by its place in this list.
            kept = layers.with_state(kept, info={"all_groups": list(self.groups), **self.info})
        return layers.with_steps(kept, step)

    def with_samples(self, samples: pd.DataFrame) -> Dataset:
        """Join another sample sheet. Only the raw layer is kept, as the later ones can depend on groups."""
        joined = sheet.join(samples, list(self.sample_names))
        ds = layers.take(
            layers.drop_from(self, "transformed"), None, self.sample_names.get_indexer(joined.samples.index)
        )
        info = joined.info(ds.info, layers.sample_table(ds))
        ds = layers.with_sample_table(ds, intake.storable_columns(joined.samples), joined.groups)
        ds = layers.with_state(ds, info=info)
        return layers.with_steps(ds, joined.step)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def __reduce__(self) -> tuple[object, ...]:
        # Pickling the AnnData would store X twice and bring the arrays back writable.
        return self._from_parts, (layers.matrices(self), self._features, self._samples, self._state)

    def _layer_view(self, layer: str) -> xr.DataArray:
        return self._as_xarray(self.to_numpy(layer), layer).assign_attrs(scale=self.scale_of(layer).label)

    def _as_xarray(self, matrix: np.ndarray, name: str) -> xr.DataArray:
        import xarray as xr

        tables = {self.level: self._features, "sample": self._samples}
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
