"""What other proteonb packages may use of `xic` besides its public names. Not for users."""

from proteonb.xic._ratios import REGRESSION, SCHEMES, Areas, default_contrast, runs_of
from proteonb.xic._spectra import SIMULATED

__all__ = ["REGRESSION", "SCHEMES", "SIMULATED", "Areas", "default_contrast", "runs_of"]
