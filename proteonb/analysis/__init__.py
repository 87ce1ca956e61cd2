"""The main job: read the design, check the data, choose the model, and say how far to believe the result.

Examples
--------
>>> import proteonb as pn
>>> result = pn.analyze(pn.datasets.simulate(n_proteins=300).dataset)
>>> result.design
'~ group'
"""

from proteonb.analysis._analyze import analyze
from proteonb.analysis._decisions import Decision, Plan
from proteonb.analysis._result import Result
from proteonb.design._check import Check

__all__ = ["Check", "Decision", "Plan", "Result", "analyze"]
