"""What other proteonb packages may use of `isobaric` besides its public names. Not for users."""

from proteonb.isobaric._normalize import SUMMARIES, Method, Plex, method_number

__all__ = ["SUMMARIES", "Method", "Plex", "method_number"]
