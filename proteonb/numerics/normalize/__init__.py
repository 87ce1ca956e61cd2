"""The arithmetic of the transformations and normalizations."""
