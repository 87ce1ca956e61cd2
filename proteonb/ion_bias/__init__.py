"""Stepwise ranking and removal of peptide-ion bias (Rudnick et al. 2014, Mol Cell Proteomics 13:1341).

These functions diagnose pairs of runs, and `proteonb.pl.ion_bias` draws their results. To normalize a whole
study, use ``pn.pp.normalize(ions, "stepwise")``.

Examples
--------
>>> import proteonb as pn
>>> ions = pn.datasets.simulate_ions().dataset
>>> pn.ion_bias.fit_pair(ions, ("A1", "A2")).order[:3]
('rt', 'mz', 'mobile_protons')
"""

from proteonb.ion_bias._common import invariant_set
from proteonb.ion_bias._diagnostics import Detection, charge_tests, detection, rt_quartiles, survey
from proteonb.ion_bias._pair import PairFit, fit_pair
from proteonb.ion_bias._variables import VARIABLES, variables

__all__ = [
    "VARIABLES",
    "Detection",
    "PairFit",
    "charge_tests",
    "detection",
    "fit_pair",
    "invariant_set",
    "rt_quartiles",
    "survey",
    "variables",
]
