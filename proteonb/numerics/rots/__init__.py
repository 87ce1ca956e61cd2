"""The arithmetic of the reproducibility-optimized test statistic (ROTS)."""
