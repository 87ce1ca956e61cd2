"""Ordinary studies drawn at random, each with the truth about its sheet's columns."""

from dataclasses import dataclass, field

import numpy as np

import proteonb as pn
from tests.analysis.studies import Study


@dataclass
class Drawn:
    """`column` is the one that matters. With `interacts`, the changes occur at its last level only."""

    study: Study
    column: str | None = None
    roles: dict = field(default_factory=dict)
    interacts: bool = False

    def answer(self, result):
        if not self.interacts:
            return result.table
        found = result.questions.query("kind == 'interaction'")
        return result.answer(found.index[0]) if len(found) else result.table

    def score(self, result):
        """The numbers of true and of false calls."""
        table = self.answer(result)
        is_true = self.study.true_change(table[table["fdr"] < 0.05]) != 0
        return int(is_true.sum()), int((~is_true).sum())


def moving(study, pattern, share, size):
    chosen = study.rng.random(len(study.truth)) < share
    study.technical += np.outer(chosen * study.rng.choice([-size, size], len(chosen)), pattern)


def following(study, pattern):
    """Let the changed proteins follow a pattern in place of the group."""
    study.technical += np.outer(study.truth, pattern - study.is_treated.astype(float))


def sized(seed, low, high):
    size = np.random.default_rng(seed).integers(low, high + 1)
    return Study(seed, (size, size), n_proteins=800)


def plain(seed, header=None):
    study = sized(seed, 3, 10)
    study.sheet["shelf"] = study.rng.permutation(np.resize(["left", "right"], len(study.sheet)))
    return Drawn(study, roles={"shelf": "ignore"})


def confounded(seed, header="age"):
    study = sized(seed, 14, 22)
    study.sheet[header] = years = (study.rng.normal(50, 7, len(study.sheet)) + 11 * study.is_treated).round()
    moving(study, (years - 55) / 10, 0.15, 0.45)
    return Drawn(study, header, {header: "covariate"})


def graded(seed, header="grade"):
    study = sized(seed, 14, 22)
    size = len(study.sheet)
    study.sheet[header] = grade = np.where(
        study.is_treated, study.rng.integers(0, 4, size), study.rng.random(size) < 0.2
    )
    following(study, grade / 2)
    return Drawn(study, header, {header: "ignore"})


def housed(seed, header="cage"):
    study = Study(seed, (16, 16), n_proteins=800)
    study.sheet[header] = [f"h{at // 4}" for at in range(32)]
    study.shared(np.arange(32) // 4, 0.15)
    return Drawn(study, header, {header: "subject"})


def renumbered(seed, header="replicate"):
    study = sized(seed, 3, 5).injected(2, None)
    study.sheet[header] = study.place_in_group // 2 + 1
    return Drawn(study, header, {header: "replicate"})


def paired(seed, header="donor"):
    return Drawn(sized(seed, 3, 6).paired(header), header, {header: "subject"})


def factorial(seed, header="diet"):
    study = Study(seed, (8, 8), n_proteins=800)
    second = study.place_in_group % 2
    study.sheet[header] = np.array(["lean", "rich"])[second]
    following(study, study.is_treated * second)
    moving(study, second, 0.15, 1)
    return Drawn(study, header, {header: "factor"}, interacts=True)


def course(seed, header="hour"):
    study = sized(seed, 4, 6).injected(3, "animal")
    study.sheet[header] = hours = np.tile([0, 4, 12], len(study.sheet) // 3)
    study.technical += 0.15 * study.noise(len(hours))
    following(study, study.is_treated * (hours == 12))
    moving(study, hours / 12, 0.15, 1)
    return Drawn(study, header, {header: "time", "animal": "subject"}, interacts=True)


KINDS = (plain, confounded, graded, housed, renumbered, paired, factorial, course)


def outcome(drawn):
    """Tell whether the plan was "right" unaided, "warned" of the column, or was wrong and "silent"."""
    ds = drawn.study.dataset()
    result = pn.analyze(ds)
    (true, false), (best, least) = drawn.score(result), drawn.score(pn.analyze(ds, roles=drawn.roles))
    assert best > 20 and least <= 0.1 * best + 2, "With its roles, every study is answered well."
    if true >= 0.8 * best and false <= least + 0.05 * true + 2:
        return "right"
    return "warned" if any(check.column == drawn.column for check in result.warnings) else "silent"
