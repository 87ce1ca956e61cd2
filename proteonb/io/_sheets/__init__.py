"""Sample sheets, including SDRF."""
