"""What a new user waits for: the import, and the demo report with and without the cached Vega bundle."""

import os
import subprocess
import sys
import tempfile

from tests.benchmarks.measure import print_machine, seconds, verdict


def python(*arguments, **env):
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=os.environ | env)


if __name__ == "__main__":
    print_machine()
    verdict(
        "import proteonb, with Python's own start",
        seconds(lambda: python("-c", "import proteonb")),
        under=0.3,
        unit=" s",
    )
    with tempfile.TemporaryDirectory() as folder:
        for label in ("first", "later"):
            command = ("-m", "proteonb", "report", "--demo", "-o", folder)
            taken = seconds(
                lambda command=command: python(*command, XDG_CACHE_HOME=folder), repeats=1, warm_up=False
            )
            verdict(f"Demo report, {label} run", taken, under=30, unit=" s")
