"""Stopping workflows early, watching the leaders, and surviving a worker's death."""

import os
import shutil
import time
import warnings

import numpy as np
import pandas as pd
import pytest

import proteonb as pn
from proteonb.assess import _checkpoint, _race, _rank
from proteonb.numerics.progress import listening
from tests.archive import write_checkpoint
from tests.support import ROOT, drawn

TESTS = [{"method": "limma", "min_fold_change": fold} for fold in (None, 1.5)]
GRID = {"normalize": ["mode", "median", None], "impute": ["downshift", None], "test": TESTS}


@pytest.fixture(scope="module")
def ds():
    return pn.datasets.simulate(
        n_proteins=500, replicates=3, changed=0.3, up=1, effect=2, missing=0.05
    ).dataset


@pytest.fixture(autouse=True)
def small_race(monkeypatch):
    monkeypatch.setattr(_rank, "_SCORED_IN_FULL", 4)
    monkeypatch.setattr(_race, "_AFTER_HEATS", (6, 3))


def rank(ds, **options):
    return pn.assess.rank(ds, **{"space": GRID, "copies": 4, "workers": 1} | options)


def test_workflows_that_fall_behind_keep_their_rows_and_the_choice_stays(ds):
    raced, full = rank(ds), rank(ds, exhaustive=True)
    n_finalists = int((~raced.table["stopped_early"]).sum())
    assert 1 < n_finalists <= 3 and not raced.table["stopped_early"][:n_finalists].any()
    assert raced.table["n_copies"].tolist() == [4] * n_finalists + [2] * (6 - n_finalists) + [1] * 6
    assert not full.table["stopped_early"].any() and raced.best == full.best
    ours, theirs = (each.table.set_index("workflow") for each in (raced, full))
    pd.testing.assert_series_equal(ours["n_hits"], theirs["n_hits"][ours.index])
    finalists = ours.index[:n_finalists]
    pd.testing.assert_series_equal(ours["planted_score"][finalists], theirs["planted_score"][finalists])
    assert "stopped early" in drawn(pn.pl.assess.leaderboard(raced))


def test_the_progress_ends_at_its_total_and_the_leaders_come_before_that(ds):
    progress, seen = [], []
    with listening(lambda label, done, total: progress.append((done, total))):
        ranking = rank(ds, on_leaders=lambda table: seen.append((progress[-1][0], table)))
    total = progress[0][1]
    assert progress == [(done, total) for done in range(total + 1)]
    (first_at, first), (_, last) = seen[0], seen[-1]
    assert first_at < total / 4 and first["planted_score"].is_monotonic_decreasing
    assert set(last["workflow"]) == set(ranking.table["workflow"]) and not last["chosen"].any()


def test_the_leaders_by_anpelas_criteria_end_in_the_final_order(ds):
    seen = []
    ranking = rank(ds, by="anpela", on_leaders=seen.append)
    assert len(seen[0]) == 4 and list(seen[-1]["workflow"]) == list(ranking.table["workflow"])


def test_an_interrupted_race_resumes_on_the_same_course(ds, tmp_path):
    def interrupt(label, done, total):
        if done == 20:
            raise KeyboardInterrupt

    with listening(interrupt), pytest.raises(KeyboardInterrupt):
        rank(ds, checkpoint=tmp_path)
    expected = rank(ds).table
    for _ in ("resumed", "finished"):
        pd.testing.assert_frame_equal(rank(ds, checkpoint=tmp_path).table, expected, check_exact=True)


@pytest.fixture
def registered():
    yield lambda step, function: pn.methods.register(step, "own")(function)
    for step in ("normalize", "test"):
        if "own" in [method.name for method in pn.methods.available(step)]:
            pn.methods.unregister(step, "own")


def test_stopped_workflows_come_back_when_the_leaders_make_false_calls(ds, registered):
    def bold(values, design):
        """Ranks as well as any, and always calls its top fifth."""
        difference = np.nanmean(values[:, design.numerator], axis=1) - np.nanmean(
            values[:, design.denominator], axis=1
        )
        return np.where(np.abs(difference) > np.nanquantile(np.abs(difference), 0.73), 1e-6, 0.9)

    registered("test", bold)
    timid = {"method": "limma", "min_fold_change": 3}
    ranking = rank(ds, space={"impute": ["downshift", "mindet", "knn", "lls"], "test": ["own", timid]})
    table = ranking.table[~ranking.table["stopped_early"]]
    assert (
        ranking.best.test == "limma" and table["planted_score"].idxmax() in table.query("test == 'own'").index
    )
    assert len(table) > 3


def test_a_worker_that_dies_is_replaced_and_nothing_is_lost(ds, registered, tmp_path):
    fuse, parent = tmp_path / "fuse", os.getpid()

    def crashes_once(values):
        if os.getpid() != parent and not fuse.exists():
            fuse.touch()
            os._exit(1)
        return values

    registered("normalize", crashes_once)
    space = {**GRID, "normalize": ["mode", "own"]}
    survived = rank(ds, space=space, workers=2)
    assert fuse.exists()
    pd.testing.assert_frame_equal(survived.table, rank(ds, space=space).table, check_exact=True)


def test_a_worker_that_loky_restarts_for_its_memory_carries_on(ds, registered, monkeypatch):
    def hoards(values):
        vars(os).setdefault("hoard", []).append(np.ones(100_000))
        time.sleep(0.6)  # loky looks at a worker's memory once a second.
        return values

    monkeypatch.setenv("LOKY_MAX_MEMORY_LEAK_SIZE", "1")
    registered("normalize", hoards)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        table = rank(ds, space={"normalize": "own"}, copies=3, workers=2).table
    assert (table["error"] == "").all()


def test_a_task_that_kills_every_worker_is_reported(ds, registered):
    registered("normalize", lambda values: os._exit(1))
    with pytest.raises(pn.ProteonbError, match="so did its replacement"):
        rank(ds, space={"normalize": "own"}, by="anpela", workers=2)


def test_the_releases_checkpoint_is_kept_and_recomputed_with_a_message(tmp_path):
    shutil.copytree(ROOT / "tests/archive/checkpoints_v1", tmp_path, dirs_exist_ok=True)
    (old,) = tmp_path.iterdir()
    before = old.read_bytes()
    with pytest.warns(pn.ProteonbWarning, match=f"{old.name}.*kept but set aside"):
        ranking = write_checkpoint.rank(tmp_path)
    assert old.read_bytes() == before and len(dict(_checkpoint.read(old))) == 12
    pd.testing.assert_frame_equal(ranking.table, write_checkpoint.rank().table)
    write_checkpoint.rank(tmp_path)  # Warnings are errors, so the message came only once.


def test_the_archived_checkpoint_of_format_2_opens():
    (file,) = (ROOT / "tests/archive/checkpoints_v2").iterdir()
    done = dict(_checkpoint.read(file))
    assert len(done) == 12 and done["null", 0, (0,)] == [{"n_calls": 1}]


def test_the_coarse_search_moves_rots_less_than_another_seed_does_and_spares_the_leaders(ds, monkeypatch):
    space = [
        pn.Workflow(normalize=name, scale=scale, test={"method": "rots", "B": 200, "K": 200})
        for name in ("mode", "median", "quantile")
        for scale in (None, "auto")
    ]

    def criterion(space, **options):
        table = rank(ds, space=space, by="anpela", **options).table
        return np.log(table.set_index("name")["uniformity"])

    exact = criterion(space, exhaustive=True)
    reseeded = criterion([each.replace(seed=1) for each in space], exhaustive=True)
    pd.testing.assert_series_equal(criterion(space), exact)
    monkeypatch.setattr(_race, "_EXACT_LEADERS", 0)
    assert 0 < (criterion(space) - exact).abs().mean() < (reseeded - exact).abs().mean()
