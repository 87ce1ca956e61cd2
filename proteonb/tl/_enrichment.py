"""Which gene sets the changes fall into."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.files import PathLike
from proteonb._core.messages import check_choice, listing, warn
from proteonb._core.parameters import Parameter
from proteonb.dataset import Dataset
from proteonb.errors import DataError, Message
from proteonb.numerics import Array, Codes, summaries
from proteonb.numerics.fdr import benjamini_hochberg
from proteonb.tl._gene_sets import annotation_sets, read_gmt
from proteonb.tl._hits import check_table, directions, is_joint
from proteonb.tl._leading_sets import leads
from proteonb.tl._set_correlation import model_residuals, strongest_first

GeneSets = Mapping[str, Iterable[str]] | PathLike

_CALLS = {"both": (-1, 1), "up": (1,), "down": (-1,)}


def enrichment(
    table: pd.DataFrame,
    gene_sets: GeneSets,
    *,
    method: str = "ora",
    fdr: float = 0.05,
    min_log2fc: float = 0.0,
    direction: str = "both",
    by: str | None = None,
    min_size: int = 5,
    max_size: int = 500,
    correlation: float = 0.01,
    dataset: Dataset | None = None,
    design: str | None = None,
    covariates: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Test gene sets against the other proteins that were tested, never against the whole genome.

    Names match in any letter case, and a protein group matches by any of its ``;``-separated names. Rows with
    the same name count once, by the most abundant.

    Parameters
    ----------
    table
        From `differential`. Each contrast in it is analysed on its own.
    gene_sets
        A GMT file, a mapping of each set's name to its members, or the name of an annotation column of
        `dataset` or the table (see `annotation_sets`).
    method
        ``"ora"``: are a set's members over-represented among the hits (hypergeometric test)? ``"rank"``: do
        they lean up or down among all proteins, ranked by signed p-value (rank test)?
    fdr, min_log2fc
        What makes a protein a hit, as in `hits`.
    direction
        Look for changes ``"up"``, ``"down"`` or ``"both"``.
    by
        The column with the names that the sets use. By default ``gene`` or the index, whichever matches more.
    min_size, max_size
        Test the sets with this many tested members.
    correlation
        For ``"rank"``, the assumed correlation between a set's members (Wu and Smyth 2012). At 0, large sets
        of co-regulated proteins are called too easily. With `dataset`, it is the least that is assumed.
    dataset
        The processed Dataset that was tested. ``"rank"`` then estimates each set's correlation from the
        residuals. Without it, ``"rank"`` warns, because sets of correlated proteins are called by chance.
    design, covariates
        With `dataset`: the model that was tested, as in `differential`.

    Returns
    -------
    pandas.DataFrame
        A row per set and contrast, strongest first: ``size``, ``n_hits``, ``p_value``, ``fdr``, ``hits``
        (their names) and ``contrast``. ``"ora"`` adds ``expected`` and ``fold_enrichment``. ``"rank"`` adds
        ``auc``, the chance that a member ranks above a non-member, and ``direction``, and with `dataset` the
        set's ``correlation``. ``members``, ``leads`` and ``led_by`` are as in ``result.sets``. ``attrs``
        counts the background and the sets that were left out.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> p = [0.001, 0.001, 0.5, 0.6, 0.7]
    >>> table = pd.DataFrame({"log2fc": 1.0, "p_value": p, "fdr": p}, index=list("ABCDE"))
    >>> pn.tl.enrichment(table, {"pair": ["A", "B"]}, min_size=2)[["n_hits", "p_value"]]
              n_hits  p_value
    gene_set
    pair           2      0.1
    """
    check_table(table)
    check_choice("enrichment method", method, ("ora", "rank"))
    check_choice("direction", direction, _CALLS)
    min_size = Parameter(kind=int, minimum=1, default=5).check(min_size, "min_size")
    max_size = Parameter(kind=int, minimum=min_size, default=500).check(max_size, "max_size")
    correlation = Parameter(kind=float, minimum=0, maximum=1, default=0).check(correlation, "correlation")
    if dataset is not None:
        check_dataset(dataset)
    elif design is not None or covariates:
        raise DataError(
            "design= and covariates= describe a Dataset. Pass the one that was tested as dataset=."
        )
    sets = _folded(_gene_sets(gene_sets, table, dataset))
    tested = table[table["p_value"].notna()]
    names = _names(tested, by, set().union(*sets.values()))
    tested = tested.assign(_name=names, contrast=tested.get("contrast", ""))
    residuals = None
    if method == "rank" and dataset is not None:
        residuals = model_residuals(table, dataset, design, covariates)
    results, records = [], []
    for label, rows in tested.groupby("contrast", sort=False, observed=True):
        background = _one_row_each(rows)
        members = _members(list(background["_name"]), sets)
        members = {
            k: v for k, v in members.items() if min_size <= len(v) <= min(max_size, len(background) - 1)
        }
        if not members:
            raise DataError(
                f"No gene set has from {min_size} to {max_size} members among the {len(background):,} tested "
                "proteins. Change min_size or max_size, or use other sets."
            )
        called = np.isin(directions(background, fdr, min_log2fc), _CALLS[direction])
        if method == "ora" and not called.any():
            warn(
                Message(
                    f"No protein is a hit at an FDR of {fdr:g}, so no set is over-represented.",
                    "Try method='rank'.",
                )
            )
        positions, signed = list(members.values()), not is_joint(rows)
        if method == "ora":
            columns = hypergeometric_tests(positions, called)
        else:
            columns = _rank_sums(positions, background, direction, correlation, signed)
        if residuals is not None:
            tests = residuals.shifts(positions, background, correlation, signed)
            columns |= {"p_value": tests.p_value(direction), "correlation": tests.correlation}
        signs = np.where(columns.get("direction", np.full(len(members), "")) == "down", -1, 1)
        ids = strongest_first(positions, background, signs, signed and method == "rank")
        found = _tabulate(members, columns, called, background["_name"].to_numpy(), str(label))
        found = found.assign(members=ids).sort_values("p_value", kind="stable")
        results.append(found.assign(**leads(found, list(found.index), fdr)))
        counts = {"n_background": len(background), "n_hits": int(called.sum())}
        left_out = {
            "n_rows_left_out": len(rows) - len(background),
            "n_sets_left_out": len(sets) - len(members),
        }
        records.append({"contrast": label, **counts, **left_out})
    if method == "rank" and dataset is None:
        warn(
            Message(
                f"The rank test assumed a correlation of {correlation:g} within every set. Members of a "
                "complex or pathway are often far more correlated, and their sets are then called by "
                "chance.",
                "Pass the processed Dataset as dataset=, and the correlations will be estimated.",
            )
        )
    result = pd.concat(results)
    result.attrs = {"method": method, "tests": records, "simulated": bool(table.attrs.get("simulated"))}
    return result


def _gene_sets(source: GeneSets, table: pd.DataFrame, dataset: Dataset | None) -> Mapping[str, Iterable[str]]:
    if isinstance(source, str) and not Path(source).is_file():
        if dataset is not None and source in layers.feature_table(dataset):
            return annotation_sets(dataset, source)
        if source in table:
            return annotation_sets(table, source)
    return read_gmt(source) if isinstance(source, str | os.PathLike) else source


def _folded(gene_sets: object) -> dict[str, set[str]]:
    if not isinstance(gene_sets, Mapping) or not all(map(pd.api.types.is_list_like, gene_sets.values())):
        raise DataError("gene_sets must be a GMT file's path, or a mapping such as {'name': ['HK1', 'PKM']}.")
    return {str(name): {str(gene).strip().casefold() for gene in genes} for name, genes in gene_sets.items()}


def _aliases(name: str) -> set[str]:
    """Give each of a row's names, and the parts of a FASTA name such as sp|P1|HK1_HUMAN."""
    names = {part.strip() for part in name.casefold().split(";")} | {name.strip().casefold()}
    return (names | {part for whole in names for part in whole.split("|")[1:]}) - {""}


def _names(tested: pd.DataFrame, by: str | None, known: set[str]) -> list[str]:
    """Choose the labels that the sets know best."""
    if tested.empty:
        raise DataError("No protein in the table has a p-value, so there is nothing to look for sets in.")
    if by is not None:
        check_choice("column", by, [*tested.columns, tested.index.name], DataError)
    options = [tested.get(by, tested.index)] if by else [tested.get("gene", tested.index), tested.index]
    labels = [["" if pd.isna(name) else str(name) for name in option] for option in options]
    matches = [sum(not known.isdisjoint(_aliases(name)) for name in option) for option in labels]
    if not max(matches):
        raise DataError(
            "The gene sets name none of the proteins. They have names such as "
            f"{listing(sorted(known)[:3])}, and the table {listing(labels[0][:3])}.",
            advice="Add a column with the sets' kind of name, and pass it as by=.",
        )
    return labels[int(np.argmax(matches))]


def _one_row_each(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep one row for each name. Choosing it by its p-value would favour genes with many rows."""
    if "mean_log2" in rows:
        rows = rows.sort_values("mean_log2", ascending=False, kind="stable")
    return rows[((rows["_name"] != "") & ~rows["_name"].str.casefold().duplicated()).to_numpy()]


def _members(names: Sequence[str], sets: Mapping[str, set[str]]) -> dict[str, Codes]:
    rows = defaultdict(list)
    for row, name in enumerate(names):
        for alias in _aliases(name):
            rows[alias].append(row)
    return {
        name: np.array(sorted({row for gene in genes for row in rows.get(gene, ())}), dtype=np.intp)
        for name, genes in sets.items()
    }


def hypergeometric_tests(members: Sequence[Codes], called: np.ndarray) -> dict[str, Array]:
    """Test whether each set has more of the `called` rows than a random draw would."""
    from scipy import stats

    sizes, found = np.array([(len(rows), called[rows].sum()) for rows in members]).T
    expected = sizes * called.mean()
    return {
        "expected": expected,
        "fold_enrichment": summaries.divide(found, expected),
        "p_value": np.minimum(stats.hypergeom.sf(found - 1, len(called), called.sum(), sizes), 1),
    }


def _rank_sums(
    members: Sequence[Codes], rows: pd.DataFrame, direction: str, correlation: float, signed: bool
) -> dict[str, np.ndarray]:
    from scipy import stats

    scores = -np.log(np.maximum(rows["p_value"].to_numpy(dtype=float), 1e-320))
    if signed:
        scores *= np.sign(np.nan_to_num(rows["log2fc"].to_numpy(dtype=float)))
    ranks, ties = stats.rankdata(scores), np.unique(scores, return_counts=True)[1].astype(float)
    inside = np.array([len(part) for part in members], dtype=float)
    outside = len(ranks) - inside
    wins = np.array([ranks[part].sum() for part in members]) - inside * (inside + 1) / 2
    # The covariances of two comparisons that share both proteins, the member, neither, or the non-member.
    arcs = np.pi / 2 + (outside - 1) * np.pi / 6
    arcs += (inside - 1) * ((outside - 1) * np.arcsin(correlation / 2) + np.arcsin((1 + correlation) / 2))
    variance = (
        inside * outside * arcs / (2 * np.pi) * (1 - np.sum(ties**3 - ties) / (len(ranks) ** 3 - len(ranks)))
    )
    excess, spread = wins - inside * outside / 2, np.sqrt(np.maximum(variance, 1e-12))
    up, down = stats.norm.sf((excess - 0.5) / spread), stats.norm.cdf((excess + 0.5) / spread)
    return {
        "auc": wins / (inside * outside),
        "direction": np.where(excess >= 0, "up", "down"),
        "p_value": {"up": up, "down": down, "both": np.minimum(2 * np.minimum(up, down), 1)}[direction],
    }


def _tabulate(
    members: Mapping[str, Codes],
    columns: Mapping[str, np.ndarray],
    called: np.ndarray,
    names: np.ndarray,
    label: str,
) -> pd.DataFrame:
    found = [sorted(names[rows[called[rows]]]) for rows in members.values()]
    table = {
        "size": [len(rows) for rows in members.values()],
        "n_hits": [len(hits) for hits in found],
        **columns,
        "fdr": benjamini_hochberg(columns["p_value"]),
        "hits": [", ".join(hits) for hits in found],
        "contrast": label,
    }
    return pd.DataFrame(table, pd.Index(list(members), name="gene_set"))
