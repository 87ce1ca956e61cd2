import os
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest
from click.testing import CliRunner

import proteonb as pn
from proteonb.assess import _checkpoint, _decision, _race, _rank
from proteonb.assess._job import RankingJob, Task
from proteonb.cli import main
from proteonb.errors import DataError, MethodError
from proteonb.numerics.progress import listening
from tests.support import ROOT, drawn

GRID = {"normalize": ["mode", "median", None], "impute": ["downshift", None]}


@pytest.fixture(scope="module")
def study():
    return pn.datasets.simulate(n_proteins=300, replicates=3, changed=0.3, up=1, effect=2, missing=0.05)


def rank(ds, **options):
    return pn.assess.rank(ds, **{"space": GRID, "copies": 3} | options)


@pytest.fixture(scope="module")
def local(study):
    return rank(study.dataset)


@pytest.fixture
def tasks_run(monkeypatch):
    done, run = [], RankingJob.run
    monkeypatch.setattr(RankingJob, "run", lambda job, task: done.append(task) or run(job, task))
    return done


@pytest.fixture
def register():
    names = []

    def add(name, function):
        names.append(name)
        pn.methods.register("normalize", name)(function)

    yield add
    for name in set(names):
        pn.methods.unregister("normalize", name)


def ends(pid):
    with suppress(psutil.NoSuchProcess):
        for _ in range(300):
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                break
            time.sleep(0.1)
        else:
            return False
    return True


def assert_same(left, right):
    pd.testing.assert_frame_equal(left.table, right.table, check_exact=True)
    assert (left.best, left.reason) == (right.best, right.reason)


@pytest.mark.parametrize(
    ("held", "size"),
    [("", 24), ("A", 248), ("B", 72), ("C", 136), ("AB", 968), ("AC", 1928), ("BC", 216), ("ABC", 3128)],
)
def test_assumptions_gate_anpelas_space(held, size):
    space = pn.assess.workflows("anpela", assumptions=held)
    assert len({workflow.name for workflow in space}) == len(space) == size
    assert space[0].params["test"] == {"B": 200, "K": 500}


def test_one_sided_changes_favour_the_mode(local):
    scores = local.table.groupby("normalize")["planted_score"].max()
    assert local.best.normalize == "mode" and scores["mode"] > scores["median"] + 0.05
    assert local.workflows[local.table["chosen"].idxmax()] == local.best


def test_a_row_equals_the_workflows_own_evaluation(study, local):
    for place in (1, len(local.table)):
        scores = pn.assess.evaluate(study.dataset, local.workflows[place], copies=3, splits=10).scores
        np.testing.assert_allclose(local.table.loc[place, scores.index].astype(float), scores, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:Left out of the accuracy")
def test_the_truth_adds_a_criterion_but_does_not_sway_the_choice(study, local):
    informed = rank(study.dataset, truth=study.truth)
    pd.testing.assert_series_equal(informed.table["planted_score"], local.table["planted_score"])
    assert informed.best == local.best
    assert rank(study.dataset, truth=study.truth, by="truth").table["pauc"].is_monotonic_decreasing


def test_shared_steps_run_once_and_a_failure_gets_a_row(study, register):
    calls = []
    register("counted", lambda values: calls.append(1) or values)
    register("broken", lambda values: 1 / 0)
    ranking = rank(
        study.dataset,
        space={"normalize": ["broken", "counted"], "scale": [None, "auto"], "test": ["limma", "welch"]},
        by="anpela",
    )
    assert len(calls) == 1
    assert ranking.table["error"].tolist() == [""] * 4 + ["ZeroDivisionError: division by zero"] * 4
    with pytest.raises(DataError, match="No workflow could be scored.*division by zero"):
        rank(study.dataset, space={"normalize": "broken"})


def test_rots_runs_shared_between_centrings_change_no_score(study):
    space = [
        pn.Workflow(center=center, impute=impute, test="rots")
        for center in (None, "mean")
        for impute in (None, "zero")
    ]
    together = rank(study.dataset, space=space, by="anpela")
    for place, workflow in together.workflows.items():
        alone = rank(study.dataset, space=[workflow], by="anpela").table.loc[1]
        assert (
            together.table.loc[place, ["n_hits", "uniformity"]].tolist()
            == alone[["n_hits", "uniformity"]].tolist()
        )


def test_fits_shared_between_tests_change_no_score():
    ds = pn.datasets.simulate(n_proteins=300, replicates=3, changed=0.3, effect=2, missing=0.2).dataset
    settings = [{}, {"min_fold_change": 1.5}]
    limma = [{"method": "limma", **each} for each in (*settings, {"trend": False}, {"robust": True})]
    space = [
        *(pn.Workflow(transform=name, impute=None, test=test) for name in ("log2", "vsn") for test in limma),
        *(pn.Workflow(impute=None, test={"method": "dropout", **each}) for each in settings),
    ]
    together = rank(ds, space=space, workers=1)
    for place, workflow in together.workflows.items():
        alone = pn.assess.evaluate(ds, workflow, copies=3, splits=10).scores
        np.testing.assert_allclose(together.table.loc[place, alone.index].astype(float), alone, rtol=1e-9)


def test_dropping_proteins_gains_nothing(study):
    table = rank(study.dataset, space=[pn.Workflow(), pn.Workflow(min_observed=1.0, within="every")]).table
    assert (
        "filter" in table.loc[2, "workflow"] and table.loc[2, "planted_power"] < table.loc[1, "planted_power"]
    )


def test_a_large_space_is_screened(study, local, monkeypatch):
    monkeypatch.setattr(_rank, "_SCORED_IN_FULL", 4)
    monkeypatch.setattr(_race, "_SCREEN_ABOVE", 4)
    monkeypatch.setattr(_race, "_SCREENED", 2)
    screened = rank(study.dataset)
    assert screened.best == local.best and screened.table["screening_score"].notna().all()
    assert screened.table["planted_low"].notna().tolist() == [True] * 2 + [False] * 4


def test_ions_are_ranked_through_their_roll_up():
    ions = pn.datasets.simulate_ions(n_ions=900).dataset
    ranking = rank(ions, space={"normalize": ["stepwise", None]}, copies=2)
    assert (ranking.best.normalize, ranking.best.rollup, set(ranking.table["error"])) == (
        "stepwise",
        "maxlfq",
        {""},
    )


class TestDecision:
    def decide(self, copies, null_fdr=(0, 0, 0), tests="ttt"):
        copies = np.array(copies)
        table = pd.DataFrame(
            {"workflow": list("dxy"), "planted_score": copies.mean(axis=1), "null_fdr": null_fdr, "error": ""}
        )
        return _decision.by_planted(
            table.assign(
                stopped_early=False,
                n_copies=3,
                normalize=list("dxy"),
                impute=list("ddy"),
                test=list(tests),
                min_fold_change=1,
            ),
            copies,
            0,
            0.05,
        )

    def test_noise_does_not_unseat_the_default(self):
        decision = self.decide([[0.7, 0.7, 0.7], [0.9, 0.6, 0.75], [0.705, 0.705, 0.705]])
        assert (decision.chosen, decision.order[0]) == (
            0,
            1,
        ) and "no other workflow scored clearly higher" in decision.reason

    def test_of_two_clear_gains_the_one_nearest_the_default_wins(self):
        assert self.decide([[0.6, 0.7, 0.8], [0.7, 0.8, 0.9], [0.705, 0.805, 0.905]]).chosen == 1

    def test_calls_with_the_groups_mixed_disqualify(self):
        decision = self.decide([[0.8] * 3, [0.9] * 3, [0.5] * 3], null_fdr=(0.3, 0.2, 0), tests="ttw")
        assert decision.chosen == 2 and "groups mixed" in decision.reason

    def test_a_lucky_variant_of_a_bold_test_is_not_taken_for_safe(self):
        table = pd.DataFrame({"test": list("tttw"), "min_fold_change": 1, "null_fdr": [0.3, 0.2, 0, 0]})
        assert _decision.null_risk(table).tolist() == [0.3, 0.2, 0.2, 0]

    def test_anpelas_rank_sum_by_hand(self):
        scores = {"pmad": [0.8, 0.2, 0.2], "agreement": [1, 0.5, 0.5], "uniformity": [0.1, np.nan, 0.3]}
        table = pd.DataFrame({"workflow": list("xyz"), **scores, "consistency": np.nan, "error": ""})
        table["rank_sum"] = _decision.rank_sums(table)
        assert table["rank_sum"].tolist() == [5, 6, 5] and list(_decision.by_anpela(table).order) == [2, 1, 0]


def test_worker_processes_give_the_same_ranking_with_a_users_method(study, register):
    register("halved", lambda values: values - np.nanmedian(values, axis=0) / 2)
    space = {**GRID, "normalize": ["mode", "halved"]}
    assert_same(rank(study.dataset, space=space, workers=2), rank(study.dataset, space=space, workers=1))


def test_a_dask_cluster_gives_the_same_ranking_though_a_worker_is_killed(study, local):
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_midway(label, done, total):
            if done == total // 3 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        with listening(kill_midway):
            assert_same(rank(study.dataset, executor=client), local)
        assert not victims


def test_a_killed_run_resumes_to_the_same_ranking(study, local, tmp_path, tasks_run):
    study.dataset.write(tmp_path / "study.h5ad")
    script = f"""
        import os, psutil, proteonb as pn
        from proteonb.numerics.progress import listening

        def die_midway(label, done, total):
            if done == 39:
                open("workers", "w").write(" ".join(str(child.pid) for child in psutil.Process().children()))
                os.kill(os.getpid(), 9)

        with listening(die_midway):
            pn.assess.rank(pn.read("study.h5ad"), space={GRID}, copies=3, checkpoint="saved", workers=2)
    """
    assert subprocess.run([sys.executable, "-c", textwrap.dedent(script)], cwd=tmp_path).returncode == -9
    orphans = (tmp_path / "workers").read_text().split()
    assert len(orphans) >= 2 and all(ends(int(pid)) for pid in orphans)
    (file,) = (tmp_path / "saved").iterdir()
    file.write_bytes(file.read_bytes()[:-10])
    assert_same(rank(study.dataset, checkpoint=tmp_path / "saved"), local)
    assert sum(len(task.workflows) for task in tasks_run) == 6 * 13 - 38


def test_a_checkpoint_serves_only_its_own_data_settings_and_code(study, tmp_path, tasks_run, register):
    def is_reused(ds=study.dataset, **options):
        tasks_run.clear()
        rank(ds, space={"normalize": "own"}, by="anpela", checkpoint=tmp_path, **options)
        return not tasks_run

    def shifter(by):
        return lambda values: values + by

    register("own", shifter(1))
    assert not is_reused() and is_reused()
    frame, sheet = study.dataset.to_df(), study.dataset.samples
    assert not is_reused(pn.Dataset.from_frame(frame * 2, sheet))
    assert not is_reused(study.dataset.with_samples(sheet.assign(group=list("ABABAB"))))
    assert not is_reused(seed=1) and not is_reused(fdr=0.1) and not is_reused(contrast=("A", "B"))
    register("own", shifter(2))
    assert not is_reused()
    register("own", shifter(1))
    assert is_reused()


def test_the_archived_checkpoint_of_format_1_opens():
    done = dict(_checkpoint.read(ROOT / "tests" / "archive" / "checkpoint_v1.jsonl"))
    assert done[Task("null", 0, (0,))] == [{"n_calls": 0}] and len(done) == 5


def test_the_command_writes_the_table_and_the_winner(study, local, tmp_path):
    study.dataset.write(tmp_path / "study.h5ad")
    (tmp_path / "grid.yaml").write_text("normalize: [mode, median, null]\nimpute: [downshift, none]\n")
    arguments = [
        "rank",
        tmp_path / "study.h5ad",
        "-o",
        tmp_path,
        "--space",
        tmp_path / "grid.yaml",
        "--copies",
        3,
    ]
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert local.reason in result.output and pn.Workflow.from_yaml(tmp_path / "workflow.yaml") == local.best
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "ranking.csv")["planted_score"], local.table["planted_score"]
    )


def test_the_rankings_charts_draw(study, local):
    for ranking in (local, rank(study.dataset, by="anpela")):
        for chart in (pn.pl.assess.leaderboard, pn.pl.assess.step_effects, pn.pl.assess.criteria):
            assert "Simulated data" in drawn(chart(ranking))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"space": "anpella"}, "Did you mean 'anpela'"),
        ({"space": {"normalize": ["median"]}, "assumptions": "C"}, "No workflow of the space is left"),
        ({"assumptions": "ABD"}, "assumption 'D'"),
        ({"by": "truth"}, "needs the known spikes"),
        ({"executor": "tcp"}, "executor= takes"),
    ],
)
def test_mistakes_are_named(study, options, message):
    with pytest.raises(MethodError, match=message):
        rank(study.dataset, **options)
