"""The Explorer and its five panels."""
