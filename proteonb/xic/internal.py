"""What other proteonb packages may use of `xic` besides its public names. Not for users."""

from proteonb.xic._ratios import REGRESSION, SCHEMES, Areas, default_contrast, runs_of
from proteonb.xic._simulate import SimulatedRuns, simulate_runs

__all__ = ["REGRESSION", "SCHEMES", "Areas", "SimulatedRuns", "default_contrast", "runs_of", "simulate_runs"]
