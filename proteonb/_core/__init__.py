"""Private parts of the lowest floor: what Dataset and every other floor are built from."""
