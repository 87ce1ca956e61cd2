"""The part of Dataset that holds the arrays, with the accessors that read them."""

from __future__ import annotations

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from proteonb._core.history import Step
from proteonb._core.levels import LEVELS
from proteonb._core.messages import listing
from proteonb._core.state import LAYERS, DatasetState
from proteonb.errors import DataError, DesignError
from proteonb.numerics import Array, Codes, Mask
from proteonb.numerics.scales import Scale

if TYPE_CHECKING:
    import anndata as ad


class DatasetBase:
    """Read access to a Dataset. The rest of `_core` works on this class, and so never imports `Dataset`."""

    _matrices: dict[str, np.ndarray]
    _features: pd.DataFrame
    _samples: pd.DataFrame
    _state: DatasetState

    @classmethod
    def _from_parts(
        cls,
        matrices: Mapping[str, np.ndarray],
        features: pd.DataFrame,
        samples: pd.DataFrame,
        state: DatasetState,
    ) -> Self:
        ds = object.__new__(cls)
        for matrix in matrices.values():
            matrix.flags.writeable = False
            assert matrix.shape == (len(features), len(samples))
        ds._matrices, ds._features, ds._samples, ds._state = dict(matrices), features, samples, state
        return ds

    @cached_property
    def _adata(self) -> ad.AnnData:
        """The same data as an AnnData. It is built on first use, since that takes longer than most steps."""
        import anndata as ad

        # AnnData is samples × proteins, so it holds transposed views and nothing is copied.
        views = {name: matrix.T for name, matrix in self._matrices.items()}
        return ad.AnnData(X=views[self.layer_name()], obs=self._samples, var=self._features, layers=views)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of proteins and of samples."""
        return len(self._features), len(self._samples)

    @property
    def level(self) -> str:
        """What a row is: ``"protein"``, ``"site"``, ``"ion"`` or ``"psm"``."""
        return self._state.level

    @property
    def scale(self) -> str:
        """The scale of the last layer. Every layer gives its own as ``attrs["scale"]``."""
        return self.scale_of().label

    @property
    def features(self) -> pd.DataFrame:
        """A copy of the rows' annotations, indexed by id."""
        return self._features.copy()

    @property
    def samples(self) -> pd.DataFrame:
        """A copy of the sample sheet, indexed by sample name. Change it with `with_samples`."""
        return self._samples.copy()

    @property
    def groups(self) -> tuple[str, ...]:
        """The groups in the sheet's order; the first is the default reference."""
        return self._state.groups

    @property
    def history(self) -> tuple[Step, ...]:
        """A copy of the log of steps that led to the present layers, with their parameters and counts."""
        return tuple(replace(step) for step in self._state.history)

    @property
    def info(self) -> dict[str, Any]:
        """Facts about the whole data set, such as ``source``, ``format``, ``quantity`` and ``simulated``."""
        return deepcopy(dict(self._state.info))

    @property
    def ids(self) -> pd.Index:
        """The ids of the rows."""
        return self._features.index.view()

    @property
    def sample_names(self) -> pd.Index:
        """The names of the samples, in the order of the columns."""
        return self._samples.index.view()

    @property
    def noun(self) -> str:
        """What a row is called in messages and charts, such as ``"protein"`` or ``"PSM"``."""
        return LEVELS[self.level].noun

    def layer_name(self, layer: str | None = None) -> str:
        """Check that a layer exists, and return its name. None stands for the last layer."""
        present = [name for name in LAYERS if name in self._state.layers]
        if layer is not None and layer not in self._state.layers:
            raise DataError(f"There is no layer {layer!r}. This Dataset has {listing(present)}.")
        return layer or present[-1]

    def layer_before(self, layer: str) -> str:
        """Name the nearest existing layer before `layer`. The one before ``"imputed"`` has the gaps."""
        earlier = LAYERS[: LAYERS.index(layer)] if layer in LAYERS else ()
        if not earlier:
            raise DataError(f"No layer comes before {layer!r}. Name one of {listing(LAYERS[1:])}.")
        return [name for name in earlier if name in self._state.layers][-1]

    def scale_of(self, layer: str | None = None) -> Scale:
        """Return the `proteonb.methods.Scale` of a layer, by default the last."""
        return self._state.layers[self.layer_name(layer)].scale

    def to_numpy(self, layer: str | None = None) -> Array:
        """Return a layer, by default the last, as a read-only proteins × samples array."""
        return self._matrices[self.layer_name(layer)].view()

    def to_log2(self, layer: str | None = None) -> Array:
        """Return a layer, by default the last, as log2 intensities. A raw count of zero becomes a gap."""
        values, scale = self.to_numpy(layer), self.scale_of(layer)
        if scale.name == "counts" and scale.undo is None:
            values = np.where(values == 0, np.nan, values)
        return scale.to_log2(values)

    def observed_mask(self) -> Mask:
        """Return a proteins × samples array that is true where a value was measured. A zero count was not."""
        raw = self.to_numpy("raw")
        return raw > 0 if self.scale_of("raw").name == "counts" else ~np.isnan(raw)

    def imputed_mask(self) -> Mask:
        """Return a proteins × samples array that is true where the last layer holds an imputed value."""
        return np.isnan(self.to_numpy(self.layer_before("imputed"))) & ~np.isnan(self.to_numpy())

    def group_codes(self, purpose: str = "This step") -> Codes:
        """Number each sample by its group's place in `groups`. Without groups, the error names `purpose`."""
        if not self.groups:
            raise DesignError(
                f"{purpose} needs groups, and this Dataset has none. Give a sample sheet with 'sample' and "
                "'group' columns:",
                advice="pn.read(path, samples=...) or ds.with_samples(sheet).",
                option="samples",
            )
        places = {group: place for place, group in enumerate(self.groups)}
        return np.array([places[group] for group in self._samples["group"].to_numpy()], dtype=np.intp)
