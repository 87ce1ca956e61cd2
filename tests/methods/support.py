"""R's results for a small simulated study (see tests/fixtures/methods/make.R), and ways to compare."""

import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd

import proteonb as pn
from tests.support import ROOT


def from_r(name):
    return pd.read_csv(ROOT / "tests" / "fixtures" / "methods" / f"{name}.csv", index_col=0)


def logged_study():
    return pn.pp.transform(pn.Dataset.from_frame(from_r("input"), from_r("samples").reset_index()))


def models_study():
    """Unbalanced subjects, plexes and clinics with gaps (see make_models.R)."""
    return pn.Dataset.from_frame(from_r("models_input"), from_r("models_samples").reset_index(), scale="log2")


def complete_rows(ds):
    return ds.select(~np.isnan(ds.to_numpy()).any(axis=1))


def assert_close(actual, expected, within=1e-6):
    """Equal up to an absolute difference, with gaps in the same cells."""
    np.testing.assert_allclose(np.asarray(actual, float), np.asarray(expected, float), rtol=0, atol=within)


def assert_relative(actual, expected, within=1e-6):
    np.testing.assert_allclose(np.asarray(actual, float), np.asarray(expected, float), rtol=within)


@contextmanager
def cautions_ignored():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pn.ProteonbWarning)
        yield
