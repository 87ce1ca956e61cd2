"""What other proteonb packages may use of `isobaric` besides its public names. Not for users."""

from proteonb.isobaric._adjustments import fit_line, peak_factor
from proteonb.isobaric._normalize import SUMMARIES, Method, Plex, method_number
from proteonb.isobaric._simulate import simulate_reporters

__all__ = ["SUMMARIES", "Method", "Plex", "fit_line", "method_number", "peak_factor", "simulate_reporters"]
