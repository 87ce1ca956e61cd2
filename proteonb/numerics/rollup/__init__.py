"""The arithmetic of rolling ions up into proteins."""
