"""Judging workflows on your own data: ANPELA's five criteria, planted truth, and the ranking.

Examples
--------
>>> import proteonb as pn
>>> ds = pn.datasets.simulate(n_proteins=300).dataset
>>> bool(pn.assess.evaluate(ds, pn.Workflow(), copies=2, splits=2).scores["planted_score"] > 0.5)
True
"""

from proteonb.assess._assumptions import assumptions
from proteonb.assess._evaluate import Evaluation, evaluate
from proteonb.assess._rank import Ranking, rank
from proteonb.assess._spaces import workflows

__all__ = ["Evaluation", "Ranking", "assumptions", "evaluate", "rank", "workflows"]
