"""Testing every collection, and grouping the sets that say the same."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from proteonb._core.checks import check_dataset
from proteonb._core.messages import listing
from proteonb.annotations._load import AnnotationsLike, resolve
from proteonb.annotations._matching import Matched, Matching
from proteonb.dataset import Dataset
from proteonb.errors import DataError
from proteonb.numerics import Array, Codes, summaries
from proteonb.numerics.fdr import benjamini_hochberg
from proteonb.tl._enrichment import hypergeometric_tests
from proteonb.tl._hits import is_joint
from proteonb.tl._leading_sets import leads
from proteonb.tl._set_correlation import Residuals, strongest_first

MAX_SIZE = 500
_LEAST_CORRELATION = 0.01
_COLUMNS = [
    "collection",
    "name",
    "contrast",
    "direction",
    "p_value",
    "fdr",
    "leads",
    "members",
    "led_by",
    "size",
    "id",
]


def no_sets() -> pd.DataFrame:
    """Give a table of sets without a row."""
    return pd.DataFrame(columns=_COLUMNS).astype({"p_value": float, "fdr": float, "leads": bool, "size": int})


def _testable(matched: Matched, rows: Codes, abundance: Array) -> tuple[Codes, Codes, list[Codes]]:
    """Give the background as places in `rows`, the sets of a size to test, and their places in it.

    Of the rows of one gene or site, the most abundant stands for all. Choosing it by its p-value would favour
    genes with many rows.
    """
    by_abundance = np.argsort(-abundance, kind="stable")
    background = np.sort(by_abundance[np.unique(matched.units[rows[by_abundance]], return_index=True)[1]])
    membership = matched.membership[:, rows[background]]
    sizes = np.diff(membership.indptr)
    sets = np.flatnonzero(
        (sizes >= matched.collection.min_size) & (sizes <= min(MAX_SIZE, len(background) - 2))
    )
    members = [np.sort(membership.indices[membership.indptr[at] : membership.indptr[at + 1]]) for at in sets]
    return background, sets, members


def _tabulate(
    matched: Matched, sets: Codes, label: str, members: Sequence[Codes], **columns: object
) -> pd.DataFrame:
    collection = matched.collection
    names, ids = [collection.names[at] for at in sets], [collection.ids[at] for at in sets]
    table = pd.DataFrame(
        {"collection": collection.name, "name": names, "id": ids, "contrast": label, **columns}
    )
    return table.assign(fdr=benjamini_hochberg(table["p_value"].to_numpy()), size=list(map(len, members)))


def rank_tests(matching: Matching, table: pd.DataFrame, residuals: Residuals) -> list[pd.DataFrame]:
    """Test each collection for each contrast of a result table, allowing for correlated members."""
    ds, found = matching.ds, []
    for label, rows in table[table["p_value"].notna()].groupby("contrast", sort=False, observed=True):
        signed = not is_joint(rows)
        for matched in matching.collections:
            places, sets, members = _testable(
                matched, ds.ids.get_indexer(rows.index), rows["mean_log2"].to_numpy()
            )
            if not members:
                continue
            background = rows.iloc[places]
            tests = residuals.shifts(members, background, _LEAST_CORRELATION, signed)
            # An F-test has no direction: its sets can only have changed more than the other proteins.
            signs = np.where(signed & (tests.statistic < 0), -1, 1)
            changes = background["log2fc"].to_numpy()
            columns = {
                "direction": np.where(signs < 0, "down", "up") if signed else "changed",
                "p_value": tests.p_value("both" if signed else "up"),
                "log2fc": [summaries.median(changes[own]) for own in members],
                "correlation": tests.correlation,
            }
            tested = _tabulate(matched, sets, str(label), members, **columns)
            found.append(tested.assign(members=strongest_first(members, background, signs, signed)))
    return found


def share_tests(
    matching: Matching, lists: Mapping[str, Iterable[str]], measured: pd.Index
) -> Iterator[pd.DataFrame]:
    """Test each collection for over-representation in each list, against the `measured` rows."""
    ds = matching.ds
    rows = ds.ids.get_indexer(measured)
    abundance = summaries.mean(ds.to_log2(), axis=1)[rows]
    backgrounds = [(matched, *_testable(matched, rows, abundance)) for matched in matching.collections]
    for label, listed in lists.items():
        ids = pd.Index(list(listed), dtype=object).unique()
        if len(absent := ids.difference(measured)):
            raise DataError(f"The list {label!r} has {listing(absent[:3])}, which the background lacks.")
        for matched, places, sets, members in backgrounds:
            if not members:
                continue
            # A gene is in the list if the row that stands for it is, so that many rows give it no advantage.
            order = ids.get_indexer(measured[places])
            tests = hypergeometric_tests(members, order >= 0)
            in_list = [tuple(ids[np.sort(order[own][order[own] >= 0])]) for own in members]
            tested = _tabulate(matched, sets, label, members, direction="over-represented", **tests)
            yield tested.assign(members=in_list)


def with_leads(tested: Iterable[pd.DataFrame], matching: Matching, fdr: float) -> pd.DataFrame:
    """Put the tests in one table, and group each significant set under the strongest that it overlaps.

    The public collections of proteins are grouped together, since GO and Reactome often say the same.
    """
    if not (parts := list(tested)):
        return no_sets()
    table = pd.concat(parts, ignore_index=True)
    table["place"] = pd.factorize(table["contrast"])[0]
    table = table.sort_values(["place", "fdr", "p_value", "size"], kind="stable", ignore_index=True)
    public = [
        each.name
        for source in matching.annotations._sources
        if source.licence
        for each in source.collections
        if not each.sites
    ]
    pools = table["collection"].mask(table["collection"].isin(public), "")
    table = table.assign(**leads(table, table["name"], fdr, pools))
    table = table.sort_values(["place", "leads"], ascending=[True, False], kind="stable", ignore_index=True)
    return table[[*_COLUMNS, *table.columns.difference([*_COLUMNS, "place"], sort=False)]]


def over_representation(
    ds: Dataset,
    lists: Mapping[str, Iterable[str]],
    annotations: AnnotationsLike,
    *,
    background: Iterable[str] | None = None,
    fdr: float = 0.05,
) -> pd.DataFrame:
    r"""Find the sets that are over-represented in lists of proteins or sites (hypergeometric test).

    The test treats proteins as independent, so its p-values are too small for sets that move as one.

    Parameters
    ----------
    ds
        The processed Dataset.
    lists
        The ids in each list, such as a cluster or a bait's partners, by the list's name.
    annotations
        What `load` gave, or what ``annotations=`` of `proteonb.analyze` takes.
    background
        The ids that could have been in a list. By default all of the Dataset's, and never the genome.
    fdr
        The false discovery rate under which a set can lead.

    Returns
    -------
    pandas.DataFrame
        A table like ``result.sets``, with the list's name as ``contrast``, and with ``expected`` and
        ``fold_enrichment``. ``members`` has those in the list, in its order.

    Examples
    --------
    >>> import pathlib, tempfile, proteonb as pn
    >>> ds = pn.datasets.simulate(n_proteins=100).dataset
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "own.gmt").write_text("\t".join(["First", "na", *ds.ids[:8]]))
    ...     sets = pn.annotations.over_representation(ds, {"cluster 1": ds.ids[:10]}, folder)
    >>> sets[["name", "leads", "size"]]
        name  leads  size
    0  First   True     8
    """
    check_dataset(ds)
    if not isinstance(lists, Mapping) or not all(map(pd.api.types.is_list_like, lists.values())):
        raise DataError("lists must be a mapping such as {'cluster 1': ['P19367', 'P14618']}.")
    measured = ds.ids if background is None else pd.Index(list(background), dtype=object).unique()
    if len(absent := measured.difference(ds.ids)):
        raise DataError(f"The background has {listing(absent[:3])}, which the Dataset lacks.")
    matching = Matching(ds, resolve(annotations))
    return with_leads(share_tests(matching, lists, measured), matching, fdr)
