"""What other proteonb packages may use of `assess` besides its public names. Not for users."""

from proteonb.assess._assumptions import STATEMENTS
from proteonb.assess._comparison import Pipeline
from proteonb.assess._decision import null_risk
from proteonb.assess._evaluate import SCORES
from proteonb.assess._rank import rank_against_plan

__all__ = ["SCORES", "STATEMENTS", "Pipeline", "null_risk", "rank_against_plan"]
