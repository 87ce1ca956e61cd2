"""What the table that was read lacks, or holds in place of measurements."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.messages import counted, listing
from proteonb._core.sheet import as_label, fold
from proteonb.dataset import Dataset
from proteonb.design._check import Check
from proteonb.design._kinds import holds_ratios
from proteonb.errors import Message
from proteonb.numerics import Array, Mask


def about_table(raw: Dataset, processed: Dataset, table: pd.DataFrame) -> list[Check]:
    return [
        *_about_contaminants(raw),
        *_about_floor(raw, processed),
        *_about_unquantified(raw, processed, table),
    ]


def _about_contaminants(raw: Dataset) -> Iterator[Check]:
    """Name the contaminants that the reader dropped, and the tagged rows that it kept."""
    features = layers.feature_table(raw)
    present = set(features["protein"] if raw.level != "protein" and "protein" in features else raw.ids)
    if dropped := [name for name in raw.info.get("contaminants", ()) if name not in present]:
        cause = (
            f"Dropped {counted(len(dropped), 'contaminant')}: {listing(dropped, 5)}. Some, such as keratins "
            "and albumin, may be real proteins of your samples."
        )
        advice = "All are in result.input.info['contaminants'], and keep= of pn.read spares any."
        yield Check("reading", "note", Message(cause, advice, "keep"))
    if kept := [name for name in raw.info.get("tagged_but_kept", ()) if name in present]:
        cause = (
            f"Kept {counted(len(kept), 'protein')} with a contaminant's or a decoy's tag, which the table "
            f"does not flag: {listing(kept, 5)}."
        )
        advice = "To drop them, give the tag to pn.read, as in contaminants='CON__'."
        yield Check("reading", "note", Message(cause, advice, "contaminants"))


def about_numbered_subjects(ds: Dataset, declared: Collection[str]) -> Iterator[Check]:
    """MSstats pairs equal BioReplicates across conditions, but many users number each condition from 1."""
    sheet = layers.sample_table(ds)
    numbering = next((name for name in sheet if fold(name) in ("replicate", "bioreplicate")), None)
    if numbering is None or len(ds.groups) < 2 or "subject" not in sheet or "subject" in declared:
        return
    subjects = sheet["subject"].astype(object).map(as_label)
    if not subjects.equals(sheet[numbering].astype(object).map(as_label)):
        return
    if all(
        set(own) == {str(n + 1) for n in range(own.nunique())}
        for _, own in subjects.groupby(ds.group_codes())
    ):
        cause = (
            "The biological replicates are numbered from 1 in each group, and equal numbers were taken as "
            "one subject, as MSstats does. If they are unrelated samples, the pairing is wrong."
        )
        advice = "Then pass roles={'subject': 'replicate'}."
        yield Check("reading", "note", Message(cause, advice, "roles"), column="subject")


def _about_floor(raw: Dataset, processed: Dataset) -> Iterator[Check]:
    """Notice gaps that were filled with a low value. Measurements hardly ever repeat, unless rounded."""
    if raw.scale_of("raw").label == "counts" or holds_ratios(raw):
        return
    values = raw.to_numpy("raw")[:, _in_study(raw, processed)]
    is_measured = ~np.isnan(values)
    floors = {
        None: f"the same value, {values.min(where=is_measured, initial=np.inf):g}, which is also the lowest",
        0: "the lowest value of their sample",
        1: f"the lowest value of their {raw.noun}",
    }
    for axis, floor in floors.items():
        n_lowest, n_next = _ties_at_the_bottom(values, axis)
        share = n_lowest / max(is_measured.sum(), 1)
        if n_lowest >= 20 and 0.01 <= share < 1 and n_lowest >= 10 * n_next:
            message = (
                f"{n_lowest:,} cells of the table ({share:.0%}) hold {floor}. Gaps were probably filled with "
                "it, and the test takes them for exact measurements. Empty those cells, or export the table "
                "without imputation."
            )
            yield Check("imputation", "warning" if share >= 0.05 else "note", message)
            return


def _ties_at_the_bottom(values: Array, axis: int | None) -> tuple[int, int]:
    """Count the cells that share the lowest value along an axis, and those that share the next."""
    left, counts = ~np.isnan(values), []
    for _ in range(2):
        is_lowest = left & (values == values.min(axis, keepdims=True, where=left, initial=np.inf))
        ties = is_lowest.sum(axis, keepdims=True)
        counts.append(int(ties[ties > 1].sum()))
        left &= ~is_lowest
    return counts[0], counts[1]


def _in_study(raw: Dataset, processed: Dataset) -> Mask:
    """Mark the raw samples that were analysed. Runs that were merged under new names all count."""
    is_kept = raw.sample_names.isin(processed.sample_names)
    return is_kept if is_kept.sum() == processed.shape[1] else np.ones_like(is_kept)


def _about_unquantified(raw: Dataset, processed: Dataset, table: pd.DataFrame) -> Iterator[Check]:
    """Count the proteins that seem absent from a group, although it has two intensities of them."""
    if "unquantified" not in raw.cells or raw.level != processed.level or not raw.groups or table.empty:
        return
    unquantified, observed = raw.cells["unquantified"].to_numpy() > 0, raw.observed_mask()
    seems_absent = np.zeros(raw.shape[0], bool)
    for group in set(raw.groups) & set(processed.groups):
        members = raw.group_codes() == raw.groups.index(group)
        seems_absent |= ~observed[:, members].any(axis=1) & (unquantified[:, members].sum(axis=1) > 1)
    one_group = table[table["only_in"] != ""] if "only_in" in table else table.iloc[:0]
    is_listed = seems_absent & raw.ids.isin(one_group.index)
    is_tested = raw.ids.isin(one_group.index[one_group["p_value"].notna()])
    has_ratio = raw.ids.isin(one_group.index[one_group["log2fc"].notna()]) & unquantified.any(axis=1)
    kinds = {
        "Listed as measured in one group only, without a p-value": raw.ids[
            (is_listed | has_ratio) & ~is_tested
        ],
        "Listed so and tested, as when that Intensity is faint": raw.ids[is_listed & is_tested],
        "Not tested": raw.ids[seems_absent & ~raw.ids.isin(table.index)],
    }
    if found := [f"{fate}: {len(ids):,} ({listing(ids, 3)})." for fate, ids in kinds.items() if len(ids)]:
        cause = (
            "Some proteins have an Intensity in a group but no MaxLFQ value there, so they are not absent."
        )
        advice = "To see their intensities, read the table with quantity='Intensity'."
        yield Check("reading", "note", Message(" ".join([cause, *found]), advice, "quantity"))
