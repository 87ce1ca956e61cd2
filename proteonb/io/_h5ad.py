"""AnnData files."""

from __future__ import annotations

import io
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
from anndata.io import read_elem

from proteonb._core import intake, interchange
from proteonb._core.seal import is_broken
from proteonb._core.sheet import join
from proteonb._core.storage import KEY
from proteonb.dataset import Dataset
from proteonb.errors import ReadError
from proteonb.io._assemble import assemble
from proteonb.io._text import limits
from proteonb.io._text.source import Source, reporting_damage


def _intact(source: Source) -> io.BytesIO | Path:
    """Check a file before HDF5 sees it. On some damage that library never returns."""
    unpacked = io.BytesIO(source.whole()) if source.is_packed else None
    with nullcontext(unpacked) if unpacked else source.path.open("rb") as file:
        if is_broken(file):
            raise ReadError(
                f"{source.name} is damaged or truncated: it does not match its checksum. Copy it again."
            )
    return unpacked or source.path


@contextmanager
def _opened(source: Source) -> Iterator[h5py.File]:
    # anndata and HDF5 report a damaged file with errors of many kinds, some of them private.
    with reporting_damage(source.name, Exception), h5py.File(_intact(source), "r") as file:
        if "obs" not in file or "var" not in file:
            raise ReadError(
                f"{source.name} is an HDF5 file but not AnnData. Export the protein table as text."
            )
        yield file


def survey(source: Source) -> tuple[str, tuple[str, ...]]:
    """Give a file's level and, unless proteonb wrote it, the matrices to choose from."""
    with _opened(source) as file:
        if f"uns/{KEY}/state" in file:
            return json.loads(read_elem(file[f"uns/{KEY}/state"]))["level"], ()
        return "protein", (*(["X"] if "X" in file else []), *file.get("layers", ()))


def read_h5ad(source: Source, layer: str | None, scale: str | None) -> Dataset:
    """Load a Dataset whole, or one matrix of any other AnnData as its raw layer."""
    import anndata as ad

    with _opened(source) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*names are not unique")  # Refused below, by name.
        for matrix in [*([file["X"]] if "X" in file else []), *file.get("layers", {}).values()]:
            shape = matrix.attrs.get("shape", getattr(matrix, "shape", ()))
            limits.CELLS.check(0 if shape is None else np.prod(shape, dtype=float), source.name)
        parts = {
            name: read_elem(file[name])
            for name in ("X", "obs", "var", "layers", "varm", "uns")
            if name in file
        }
        adata = ad.AnnData(**parts)
        if KEY in adata.uns and layer is None and scale is None:
            return Dataset.from_anndata(adata)
        frame, sheet, judged = interchange.foreign_parts(adata, layer, scale)
        frame = frame.set_axis(intake.unique_labels(frame.columns, "sample"), axis=1)
        summary = f"Read {source.name} as an AnnData file. {judged.summary}"
        return assemble(
            frame,
            join(sheet, list(frame.columns)),
            replace(judged, method="h5ad", summary=summary),
            log_join=True,
            scale=judged.params["scale"],
            features=adata.var,
            info={"source": source.name, "format": "h5ad", "quantity": layer or "X"},
        )
