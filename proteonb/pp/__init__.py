"""Preprocessing. Each step returns a new Dataset and records itself in the history."""

from proteonb.pp._batch import correct_batch
from proteonb.pp._filter import filter
from proteonb.pp._replicates import average_replicates
from proteonb.pp._rollup import rollup
from proteonb.pp._steps import impute, normalize, transform

__all__ = ["average_replicates", "correct_batch", "filter", "impute", "normalize", "rollup", "transform"]
