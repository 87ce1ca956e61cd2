"""The fast ROTS against a plain one that sorts every list in full."""

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.numerics import summaries
from proteonb.numerics.progress import listening
from proteonb.numerics.rots import statistic as rots
from tests.methods.support import assert_close
from tests.support import make


def plain_statistics(values, draw):
    first, second = (np.repeat(values, times, axis=1) for times in draw)
    n1, n2 = summaries.count(first, 1), summaries.count(second, 1)
    squares = summaries.variance(first, 1) * (n1 - 1) + summaries.variance(second, 1) * (n2 - 1)
    error = np.sqrt(summaries.divide(squares * (n1 + n2), n1 * n2 * (n1 + n2 - 2)))
    difference = summaries.mean(second, 1) - summaries.mean(first, 1)
    return np.where(np.isnan(error), 0, difference), np.nan_to_num(error, nan=1)


def plain_overlaps(values, draws, pairs, sizes):
    def ranks(draw):
        difference, error = plain_statistics(values, draw)
        below = rots.GRID[:, None] + np.maximum(error, 1e-7) * (np.arange(82) < 81)[:, None]
        return np.argsort(np.argsort(-np.abs(difference) / below, kind="stable"))

    worse = [np.maximum(ranks(draws[one]), ranks(draws[other])) for one, other in pairs]
    return (np.array(worse)[..., None] < sizes).sum(axis=2) / sizes


@pytest.mark.parametrize(
    ("sizes", "gaps", "unit"), [((3, 3), 0, 1), ((5, 7), 0.1, 1), ((4, 4), 0, 1e4), ((2, 2), 0, 0.01)]
)
def test_every_z_score_p_value_and_fdr(sizes, gaps, unit):
    rng = np.random.default_rng(1)
    second = np.repeat([False, True], sizes)
    values = rng.normal(size=(300, len(second))) * rng.lognormal(-1.5, 1, (300, 1)) * unit
    values[:30, second] += unit
    values[:, 2:-2][rng.random(values[:, 2:-2].shape) < gaps] = np.nan
    resamples, lengths = rots.resample(second, 15, rng), rots.list_sizes(130)
    boot, null = (
        plain_overlaps(values, resamples.draws, pairs, lengths)
        for pairs in (resamples.bootstrap_pairs, resamples.permutation_pairs)
    )
    spread = boot.std(axis=0, ddof=1)
    expected = (boot.mean(axis=0) - null.mean(axis=0)) / np.where(spread > 1e-12, spread, np.nan)
    assert_close(rots.z_scores(values.T.copy(), resamples, lengths, 1e-12 * unit)[1], expected, 1e-9)

    fit = rots.rots(values, second, resamples, 130)
    assert fit.z == pytest.approx(np.nanmax(expected))
    permuted = (plain_statistics(values, resamples.draws[r]) for r in resamples.permutation_pairs.ravel())
    null = np.array([np.abs(difference) / (fit.a1 + fit.a2 * error) for difference, error in permuted])
    order = np.argsort(-np.abs(fit.statistic))
    counts = (null[:, :, None] >= np.abs(fit.statistic[order]) * (1 - 1e-9)).sum(axis=1)
    assert_close(fit.p_value[order], np.maximum(counts.sum(axis=0), 1) / null.size, 1e-12)
    rates = np.minimum(np.median(counts, axis=0) / np.arange(1, 301), 1)
    assert_close(fit.fdr[order], np.minimum.accumulate(rates[::-1])[::-1], 1e-12)


def test_the_candidates_are_the_published_ones():
    assert len(rots.GRID) == 82 and list(rots.GRID[[20, 21, 60, 61, 80]]) == [0.2, 0.22, 1, 1.2, 5]
    assert list(rots.list_sizes(1300)[[0, 19, 20, 59, 60, 79, 80, -1]]) == [
        5,
        100,
        110,
        500,
        525,
        1000,
        1100,
        1200,
    ]


@pytest.fixture
def ds():
    return make(np.random.default_rng(0).normal(20, 1, (200, 10)), "AAAAABBBBB")


def test_threads_and_blocks_do_not_change_the_result(ds, monkeypatch):
    monkeypatch.setenv("PROTEONB_THREADS", "1")
    whole = pn.tl.differential(ds, method="rots", B=50)
    monkeypatch.setenv("PROTEONB_THREADS", "3")
    monkeypatch.setattr(rots, "_BLOCK_CELLS", 2000)
    monkeypatch.setattr(rots, "_MAX_COUNTS", 5000)
    pd.testing.assert_frame_equal(pn.tl.differential(ds, method="rots", B=50), whole, check_exact=True)


@pytest.mark.parametrize(
    "method", ["rots", "knn", "lls", "bpca", "svd", "cyclic_loess", "lowess", "eigenms", "vsn"]
)
def test_slow_methods_report_progress_and_can_be_stopped(ds, method):
    def stop(label, done, total):
        if done:
            raise KeyboardInterrupt

    (step,) = (found.step for found in pn.methods.available() if found.name == method)
    values = np.exp2(ds.to_numpy())
    values[0, 0] = np.nan
    with listening(stop), pytest.raises(KeyboardInterrupt):
        pn.Workflow(**{step: method}).differential(make(values, "AAAAABBBBB", "linear"))
