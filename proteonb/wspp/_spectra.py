"""From channels to the model's input: a log2 ratio and a fitting weight for each spectrum."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from proteonb._core import psms
from proteonb._core.messages import check_choice, listing
from proteonb.dataset import Dataset
from proteonb.errors import DataError, MethodError
from proteonb.numerics import Array, summaries

_MISFITS = {
    "isobaric": (),
    "silac": ("sq",),
    "18o": ("sq",),
    "silac_ion_trap": ("sq_light", "sq_heavy"),
    "18o_ion_trap": ("sq", "sq_below", "sq_above"),
}
LABELLINGS = tuple(_MISFITS)


def weights(
    light: ArrayLike, heavy: ArrayLike, *, labelling: str = "isobaric", **misfits: ArrayLike
) -> Array:
    """Give each spectrum its fitting weight, from the intensity I of its more abundant species.

    Parameters
    ----------
    light, heavy
        The two species' linear intensities. Their order matters only for ``"18o_ion_trap"``.
    labelling
        ``"isobaric"``: I. ``"silac"`` and ``"18o"``, at high resolution: I²/sq. ``"silac_ion_trap"``:
        I²/(sq_light + sq_heavy). ``"18o_ion_trap"``: I²/(sq + sq_below) where the light species is the more
        abundant, and I²/(sq + sq_above) elsewhere. Without any misfit, the weight is I.
    **misfits
        Mean squared differences between the observed and the theoretical spectrum: over the whole envelope
        (``sq``), over one species, or within 2 m/z below or above the envelope. A sum of zero gives NaN.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.wspp.weights([10, 40], [20, 5], labelling="silac", sq=[4, 16]).tolist()
    [100.0, 100.0]
    """
    check_choice("labelling", labelling, LABELLINGS)
    if misfits and set(misfits) != set(_MISFITS[labelling]):
        raise MethodError(
            f"The weights of {labelling!r} take the misfits {listing(_MISFITS[labelling])}, "
            f"not {listing(misfits)}."
        )
    try:
        given = (np.asarray(values, dtype=float) for values in (light, heavy, *misfits.values()))
        light, heavy, *values = np.broadcast_arrays(*given)
    except (TypeError, ValueError):
        raise DataError(
            "Intensities and misfits must be numbers, with one of each for every spectrum."
        ) from None
    intensity, sq = np.maximum(light, heavy), dict(zip(misfits, values, strict=True))
    if not sq:
        return intensity
    if labelling == "18o_ion_trap":
        values = [sq["sq"], np.where(light >= heavy, sq["sq_below"], sq["sq_above"])]
    return summaries.divide(intensity**2, sum(values))


def _is_turned(ratio: str, pair: Sequence[str]) -> bool:
    """Tell whether one of MaxQuant's ratios runs against the pair."""
    named = re.fullmatch(r"ratio_([lmh])_([lmh])", ratio)
    if not named or not set(pair) <= set("LMH"):
        return False
    if set(pair) != set(named[1].upper() + named[2].upper()):
        raise DataError(f"{ratio!r} is not the ratio of {listing(pair)}. Choose the pair's own ratio.")
    return pair[0] != named[1].upper()


def spectra(
    ds: Dataset,
    pair: Sequence[str] | None = None,
    *,
    ratio: str | None = None,
    labelling: str = "isobaric",
    peptide: str | None = None,
    layer: str = "raw",
) -> pd.DataFrame:
    """Tabulate the input of `fit`, to inspect or change it first. No row is dropped yet.

    Parameters
    ----------
    ds
        Spectra × channels.
    pair
        The ratio's (numerator, denominator); for ``"18o_ion_trap"``, (heavy, light). Of two channels, the
        default is the second over the first.
    ratio
        A column of the features, or a channel, that holds linear ratios to use instead of the pair's, such as
        MaxQuant's ``"ratio_h_l"``. That one is turned to follow the pair; any other must run the pair's way.
        A Dataset of one channel has no intensities, and every weight is 1.
    labelling
        As in `weights`. The misfits are taken from the features' columns of the same names.
    peptide
        The column that tells peptides apart. The default is the first of ``peptide``, ``modified_sequence``
        and ``sequence``; without any, each spectrum is its own peptide.
    layer
        The layer that gives the ratios. The weights always come from the intensities as measured.

    Returns
    -------
    The features, with ``peptide``, ``log2_ratio``, ``weight`` and, given a pair, the intensities
    ``numerator`` and ``denominator``.

    Examples
    --------
    >>> import proteonb as pn
    >>> table = pn.wspp.spectra(pn.datasets.simulate_spectra(n_proteins=20).dataset, ("B", "A"))
    >>> list(table)[-5:]
    ['peptide', 'numerator', 'denominator', 'log2_ratio', 'weight']
    """
    psms.check_psms(ds)
    check_choice("labelling", labelling, LABELLINGS)
    table, values = ds.features, psms.intensities(ds, layer)
    if peptide is not None:
        check_choice("column", peptide, table.columns, DataError)
    column = peptide or psms.first_column(table, "peptide", "modified_sequence", "sequence")
    table["peptide"] = table[column] if column else table.index
    label, weight = ratio, np.ones(len(table))
    if pair is not None or ratio is None or (ds.shape[1] > 1 and ratio not in ds.sample_names):
        pair = psms.channel_pair(ds, pair)
        top, bottom = ds.sample_names.get_indexer(pair)
        raw = psms.intensities(psms.unnormalized(ds))
        misfits = {name: psms.numbers(table[name]) for name in _MISFITS[labelling] if name in table}
        weight = weights(raw[:, bottom], raw[:, top], labelling=labelling, **misfits)
        table = table.assign(numerator=values[:, top], denominator=values[:, bottom])
        label, linear = ratio or " / ".join(pair), values[:, top] / values[:, bottom]
    if ratio is not None:
        check_choice("ratio", ratio, [*table.columns, *ds.sample_names], DataError)
        linear = (
            values[:, ds.sample_names.get_loc(ratio)]
            if ratio in ds.sample_names
            else psms.numbers(table[ratio])
        )
        if pair and _is_turned(ratio, pair):
            label, linear = f"1 / {ratio}", summaries.divide(1, linear)
    table = table.assign(log2_ratio=np.log2(np.where(linear > 0, linear, np.nan)), weight=weight)
    table.attrs = {"ratio": label, "labelling": labelling, "simulated": bool(ds.info.get("simulated"))}
    return table
