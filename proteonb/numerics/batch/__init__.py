"""The arithmetic of batch correction."""
