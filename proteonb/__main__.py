"""`python -m proteonb`, for where the `proteonb` script is not on the PATH."""

from proteonb.cli import main

if __name__ == "__main__":
    main()
