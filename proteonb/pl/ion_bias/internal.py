"""What other proteonb packages may use of `pl.ion_bias` besides its public names. Not for users."""

from proteonb.pl.ion_bias._pair import NAMES, ma_figure, quartiles_figure

__all__ = ["NAMES", "ma_figure", "quartiles_figure"]
