"""Checks of the arguments that many public functions share."""

from __future__ import annotations

from proteonb._core.base import DatasetBase
from proteonb._core.parameters import Parameter
from proteonb.errors import DataError


def check_dataset(ds: object) -> None:
    """Refuse anything but a Dataset, with the way to make one."""
    if not isinstance(ds, DatasetBase):
        raise DataError(
            f"Expected a Dataset, not {type(ds).__name__}. Make one with pn.read, pn.Dataset.from_frame or "
            "pn.Dataset.from_anndata."
        )


def check_seed(seed: int) -> int:
    """Refuse a seed that would not repeat."""
    return Parameter(kind=int, minimum=0, default=0).check(seed, "seed")
