"""What other proteonb packages may use of `analysis` besides its public names. Not for users."""

from proteonb.analysis._proteome import check_proteome
from proteonb.analysis._ranking import with_best_workflow
from proteonb.analysis._running import run_study
from proteonb.analysis._study import Study, plan_study

__all__ = ["Study", "check_proteome", "plan_study", "run_study", "with_best_workflow"]
