"""Linear models of every protein at once: least squares, variance moderation and gaps."""
