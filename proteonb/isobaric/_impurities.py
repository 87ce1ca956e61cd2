"""Undoing the spill of each reporter into its neighbours."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core import psms as tables
from proteonb._core.files import PathLike
from proteonb._core.history import Step
from proteonb._core.messages import counted, listing
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.io._plain_table import read_plain_table
from proteonb.numerics import Array
from proteonb.numerics.scales import Scale

_REPORTER = re.compile(r"(?i)(?<!\d)(1[1-3]\d)_?([NC]?)_?(D?)(?:\.0)?$")
_ISOTOPES = r"([+-])([12]?)X?(13C|15N|2H|D)"
_NOT_DETECTED = ("", "nan", "none", "nd", "n/a", "na", "-")


class Place(NamedTuple):
    """A reporter's nominal mass, and how many of its heavy atoms are ¹⁵N and ²H; or a shift in these."""

    mass: int
    nitrogen: int
    deuterium: int

    def shifted(self, shift: Place) -> Place:
        return Place(*(own + change for own, change in zip(self, shift, strict=True)))


_NO_SHIFT = Place(0, 0, 0)


def correct_impurities(
    psms: Dataset, table: pd.DataFrame | PathLike, *, reporters: Mapping[str, str] | None = None
) -> Dataset:
    """Correct the reporters for their isotope impurities, from the certificate of the kit's lot.

    Parameters
    ----------
    psms
        Spectra × all channels of the plex, not yet corrected.
    table
        Percentages, with a row per reporter ("114", "127N") and a column per shift: ``-2``, ``-1``, ``+1``,
        ``+2``, or isotopes such as ``-13C``, ``+15N``, ``+2x13C`` and ``-13C -15N``. With a column ``0`` or
        ``monoisotopic``, each row is taken relative to its sum; otherwise the reporter keeps what is left of
        100. A square table with the reporters as columns too may hold percentages or fractions.
    reporters
        Each channel's row, where the channels have other names, as in ``{"1": "126", "2": "127N"}``.

    Returns
    -------
    A Dataset whose raw layer is corrected. Gaps stay, and values that the correction takes to zero or below
    become gaps and are counted.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> frame = pd.DataFrame({"114": [900.0], "115": [200.0]})
    >>> psms = pn.Dataset.from_frame(frame, level="psm", features=frame[[]].assign(protein="P1"))
    >>> lot = pd.DataFrame({"-1": [0, 0], "+1": [10, 0]}, index=["114", "115"])
    >>> pn.isobaric.correct_impurities(psms, lot).to_numpy().round(6).tolist()
    [[1000.0, 100.0]]
    """
    tables.check_psms(psms)
    raw = layers.layer_state(psms, "raw")
    if {"correct_impurities", "normalize_reporters"} & set(raw.adjustments):
        raise DataError(
            "These reporters are already corrected or normalized. Start from the Dataset as it was read."
        )
    if not isinstance(table, pd.DataFrame):
        table = read_plain_table(table)
        table = table.set_index(table.columns[0])
    renamed = {str(channel): str(reporter) for channel, reporter in (reporters or {}).items()}
    mixing = _mixing(table, [renamed.get(name, name) for name in psms.sample_names])
    measured = tables.intensities(psms)
    solved = np.linalg.solve(mixing.T, np.nan_to_num(measured).T).T
    corrected = np.where((solved > 0) & ~np.isnan(measured), solved, np.nan)
    lost = int(np.isnan(corrected).sum() - np.isnan(measured).sum())
    summary = f"Corrected {counted(len(mixing), 'channel')} for isotope impurities."
    summary += f" {counted(lost, 'value')} fell to zero or below, and became gaps." if lost else ""
    cautions = []
    if "corrected" in str(psms.info.get("quantity", "")):
        cautions.append(
            "These are the program's corrected reporters. If it was given the impurities, they are now "
            'corrected twice: read the file with quantity="Reporter intensity".'
        )
    if len(table) > len(mixing):
        cautions.append(
            f"The table has {len(table)} reporters and the Dataset {len(mixing)}. "
            "Whatever the others spilt is "
            "not removed, so correct before selecting channels."
        )
    details = {"mixing": mixing, "n_lost": lost}
    step = Step(
        "correct_impurities", None, summary, {"reporters": renamed or None}, None, details, tuple(cautions)
    )
    raw = replace(raw, scale=Scale("linear"), adjustments=(*raw.adjustments, step.step))
    ds = layers.with_matrix(layers.drop_from(psms, "transformed"), "raw", corrected, raw)
    return layers.with_steps(ds, step)


def _place(name: object, resolved: bool) -> Place | None:
    if not (found := _REPORTER.search(str(name).strip())):
        return None
    mass, letter, is_deuterated = int(found[1]), found[2].upper(), bool(found[3])
    # In a plex with N and C forms, the heaviest reporter is an N form that may go without its letter.
    is_n_form = resolved and (letter == "N" or (not letter and mass > 130))
    return Place(mass, int(is_n_form), int(is_deuterated))


def _mixing(table: pd.DataFrame, channels: list[str]) -> Array:
    """Give the share of each reporter (rows) that is measured in each channel (columns)."""
    # Whether the instrument told apart reporters of one nominal mass, such as 127N, 127C and 127D.
    resolved = any((found := _REPORTER.search(name.strip())) and (found[2] or found[3]) for name in channels)
    rows, places = ([_place(name, resolved) for name in names] for names in (table.index, channels))
    unmatched = [
        name
        for name, place in zip(channels, places, strict=True)
        if not place or rows.count(place) != 1 or places.count(place) != 1
    ]
    if unmatched:
        raise DataError(
            f"The impurity table needs exactly one row for each of {listing(unmatched)}; its rows are "
            f"{listing(table.index, 20)}. Name the rows by reporter, "
            "and map other channel names with reporters=."
        )
    shares = np.array(
        [[_percentage(table, rows.index(place), at) for at in range(table.shape[1])] for place in places]
    )
    targets = [_place(column, resolved) for column in table]
    is_square = all(targets)
    shifts = [] if is_square else [_shift(column, resolved) for column in table]
    mixing = np.zeros((len(places), len(places)))
    for row, place in enumerate(filter(None, places)):
        reached = targets if is_square else [place.shifted(shift) for shift in shifts]
        for target, share in zip(reached, shares[row], strict=True):
            if target in places:
                mixing[row, places.index(target)] += share
    if is_square:
        mixing /= 100 if shares.max() > 1 else 1
    elif _NO_SHIFT in shifts:
        mixing /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-12)
    else:
        mixing = mixing / 100 + np.diag(1 - shares.sum(axis=1) / 100)
    if (impure := np.diag(mixing) <= np.maximum(mixing.sum(axis=1), 1) / 2).any():
        raise DataError(
            f"By the impurity table, most of {listing(np.array(channels)[impure])} falls in other channels. "
            "Check that it holds percentages, with a row per reporter."
        )
    return mixing


def _shift(column: object, resolved: bool) -> Place:
    """Read a column's header. A plain number of daltons is a shift in carbon."""
    text = re.sub(r"\s|%|OF|DA$", "", str(column).upper().replace("−", "-").replace("×", "X"))
    if text.startswith("MONO"):
        return _NO_SHIFT
    if re.fullmatch(r"[+-]?[0-3](\.0)?", text):
        return Place(int(float(text)), 0, 0)
    if not re.fullmatch(f"({_ISOTOPES})+", text):
        raise DataError(
            f"The impurity table's column {str(column)!r} is no shift in mass. "
            "Keep only columns such as '-2', "
            "'+1' or '+13C', with the reporters as the index."
        )
    parts = [(int(sign + (count or "1")), atom) for sign, count, atom in re.findall(_ISOTOPES, text)]
    nitrogen = sum(count for count, atom in parts if atom == "15N")
    deuterium = sum(count for count, atom in parts if atom in ("2H", "D"))
    return Place(sum(count for count, _ in parts), resolved * nitrogen, resolved * deuterium)


def _percentage(table: pd.DataFrame, row: int, column: int) -> float:
    """Read a cell, which a certificate may write as "5.0% (127C)"."""
    cell = table.iat[row, column]
    text = "" if pd.isna(cell) else re.sub(r"\(.*\)|%", "", str(cell)).strip().replace(",", ".")
    value = 0.0 if text.lower() in _NOT_DETECTED else float(pd.to_numeric(text, errors="coerce"))
    if not 0 <= value <= 100:
        raise DataError(
            f"The impurity of {str(table.index[row])!r} at {str(table.columns[column])!r} must be a "
            f"percentage, not {cell!r}."
        )
    return value
