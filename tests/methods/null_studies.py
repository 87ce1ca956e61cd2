"""Simulated studies without any change, each with the call that suits it."""

import numpy as np
import pandas as pd

import proteonb as pn

SUBJECT = "~ group + (1|subject)"


def dataset(values, scale="log2", features=None, **columns):
    frame = pd.DataFrame(values).rename(index="P{:04}".format, columns="s{:03}".format)
    sheet = pd.DataFrame({"sample": frame.columns, **columns})
    annotations = None if features is None else pd.DataFrame(features, frame.index)
    return pn.Dataset.from_frame(frame, sheet, scale=scale, features=annotations)


def scatter(rng, n_rows, levels, sd):
    """One draw for each level, with a variance that differs from protein to protein."""
    levels = np.unique(levels, return_inverse=True)[1]
    own_sd = sd * np.sqrt(6 / rng.chisquare(6, (n_rows, 1)))
    return (own_sd * rng.normal(size=(n_rows, levels.max() + 1)))[:, levels]


def intensities(rng, n_rows, n_samples, gaps=0.0, noise=1.0):
    values = rng.normal(22, 2, (n_rows, 1)) + scatter(rng, n_rows, np.arange(n_samples), 0.2) * noise
    return np.where(rng.random(values.shape) < gaps, np.nan, values)


def subjects(rng, n_rows, repeats=(3,) * 8, sd=0.3, gaps=0.0, groups="AB"):
    """Each subject is in one group, and has several samples."""
    subject = np.repeat(np.arange(len(repeats)), repeats)
    visit = np.concatenate([np.arange(count) for count in repeats])
    plex = rng.permutation(np.arange(len(subject)) % 4)
    values = intensities(rng, n_rows, len(subject), gaps) + scatter(rng, n_rows, subject, sd)
    group = np.array(list(groups))[subject % len(groups)]
    return values, {"group": group, "subject": subject, "visit": visit * 1.5, "plex": plex}


def between(design=SUBJECT, options=None, **study):
    def run(rng, n_rows, gaps):
        values, columns = subjects(rng, n_rows, gaps=gaps, **study)
        if "plex" in design:
            values += scatter(rng, n_rows, columns["plex"], 0.3)
        return pn.tl.differential(dataset(values, **columns), design=design, **(options or {}))

    return run


def pairs(rng, n_rows, gaps):
    values, columns = subjects(rng, n_rows, (2,) * 5, 0.6, gaps)
    return pn.tl.differential(dataset(values, **columns | {"group": list("AB" * 5)}), design=SUBJECT)


def uneven(groups, noise, contrast=None, **options):
    def run(rng, n_rows, gaps):
        values = intensities(rng, n_rows, len(groups), gaps, np.array(noise))
        ds = dataset(values, group=list(groups), batch=np.arange(len(groups)) % 2)
        return pn.tl.differential(ds, contrast, **options)

    return run


def unrelated_variances(rng, n_rows, gaps):
    """A protein's variance in one group says nothing of that in the other."""
    values = intensities(rng, n_rows, 1) + scatter(rng, n_rows, range(14), 0.1)
    values[:, 10:] += scatter(rng, n_rows, range(4), 0.5)
    values[rng.random(values.shape) < gaps] = np.nan
    return pn.tl.differential(dataset(values, group=list("A" * 10 + "B" * 4)), group_variances=True)


def peptides(rng, n_rows, gaps):
    n_peptides = rng.geometric(0.15, n_rows)
    values = intensities(rng, n_rows, 6, gaps, 3 / np.sqrt(n_peptides[:, None]))
    ds = dataset(values, features={"n_peptides": n_peptides}, group=list("AAABBB"))
    return pn.tl.differential(ds, peptide_prior=True)


def draw_counts(rng, n_rows, depth, log2_level, dispersion=0.1):
    means = 2 ** rng.normal(log2_level, 2, (n_rows, 1)) * depth
    return rng.negative_binomial(1 / dispersion, 1 / (1 + dispersion * means)).astype(float)


def counts(log2_level, size):
    """One group has a third of the depth. Gaps do not apply."""

    def run(rng, n_rows, gaps):
        values = draw_counts(rng, n_rows, np.repeat([1, 1 / 3], size), log2_level)
        return pn.tl.differential(
            dataset(values, "counts", group=["A"] * size + ["B"] * size), method="counts"
        )

    return run


UNBALANCED = (1, 2, 4, 3, 2, 5, 3, 1, 2)
NOISY = "A" * 12 + "B" * 4, [1] * 12 + [3] * 4
STUDIES = {
    "mixed: 4 v 4 subjects, 3 runs each": between(),
    "mixed: 2 v 2 subjects": between(repeats=(3,) * 4),
    "mixed: subjects that do not differ": between(sd=0),
    "mixed: 1 to 5 runs each": between(repeats=UNBALANCED),
    "mixed: subjects and plexes": between(f"{SUBJECT} + (1|plex)", repeats=UNBALANCED),
    "mixed: slope within subjects": between(f"{SUBJECT} + visit", {"term": "visit"}, repeats=UNBALANCED),
    "mixed: F-test of three groups": between(
        SUBJECT, {"contrast": "overall"}, repeats=UNBALANCED, groups="ABC"
    ),
    "mixed: five pairs": pairs,
    "mixed: sample weights": between(SUBJECT, {"sample_weights": True}),
    "mixed: not moderated": between(SUBJECT, {"moderate": False}, repeats=(3,) * 12),
    "sample weights: two noisy samples": uneven("AAAABBBB", [1, 4, 1, 1, 1, 1, 2, 1], sample_weights=True),
    "group variances: 12 quiet v 4 noisy": uneven(*NOISY, group_variances=True),
    "group variances: with a covariate": uneven(*NOISY, group_variances=True, covariates=["batch"]),
    "group variances: unrelated": unrelated_variances,
    "group variances: 3 v 3, equal": uneven("AAABBB", 1, group_variances=True),
    "group variances: F-test": uneven(
        "A" * 8 + "BBBBCCCC", [1] * 12 + [3] * 4, "overall", group_variances=True
    ),
    "group variances: 3 v 3, with a covariate": uneven(
        "AAABBB", 1, group_variances=True, covariates=["batch"]
    ),
    "dropout": uneven("AAAABBBB", 1, method="dropout"),
    "peptide prior": peptides,
    "counts: 5 v 5, about 30 a protein": counts(5, 5),
    "counts: 20 v 20, about 2 a protein": counts(1, 20),
}


def size_and_coverage(name, n_rows, gaps):
    """Give the shares of p-values under 0.05 and of intervals that hold zero (NaN for an F-test)."""
    table = STUDIES[name](np.random.default_rng(1), n_rows, gaps).dropna(subset="p_value")
    intervals = table.dropna(subset="ci_low")
    return (table["p_value"] < 0.05).mean(), ((intervals["ci_low"] < 0) & (intervals["ci_high"] > 0)).mean()
