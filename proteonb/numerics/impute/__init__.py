"""The arithmetic of the imputation methods."""
