"""What other proteonb packages may use of `wspp` besides its public names. Not for users."""

from proteonb.wspp._alternatives import TITLES, has_intensities, intensities, stabilized_ratios
from proteonb.wspp._fit import check_fit

__all__ = ["TITLES", "check_fit", "has_intensities", "intensities", "stabilized_ratios"]
