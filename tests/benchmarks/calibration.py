"""Size and coverage of the models in simulated studies without any change."""

import sys

from tests.methods.censored_studies import CENSORED, censored_size_and_coverage
from tests.methods.null_studies import STUDIES, size_and_coverage

N_PROTEINS = 20_000


def main():
    print("| Study | p < 0.05 | Intervals that cover | p < 0.05, with 15% gaps | Cover, with gaps |")
    print("|---" * 5 + "|")
    met = True
    for name in STUDIES:
        complete, gapped = (size_and_coverage(name, N_PROTEINS, gaps) for gaps in (0, 0.15))
        is_counts = name.startswith("counts")
        shares = [*complete, *([] if is_counts else gapped)]
        cells = [f"{share:.1%}".replace("nan%", "") for share in shares] + [""] * (4 - len(shares))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
        met &= max(complete[0], gapped[0]) <= 0.06 and (is_counts or complete[0] >= 0.04)
    print("\n| Study | p < 0.05 | Intervals that cover | Bounds that hold |\n" + "|---" * 4 + "|")
    for name in CENSORED:
        size, coverage, bounds = censored_size_and_coverage(name, N_PROTEINS)
        print(f"| {name} | {size:.1%} | {coverage:.1%} | {bounds:.1%} |", flush=True)
        met &= size <= 0.06 and 0.93 <= coverage <= 0.97 and bounds >= 0.93
    return met


if __name__ == "__main__":
    sys.exit(not main())
