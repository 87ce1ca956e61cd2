"""What the simulators of proteins, ions, spectra and runs have in common."""
