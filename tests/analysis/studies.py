"""A simulated study to which complications can be added, one or several at a time."""

import numpy as np
import pandas as pd

import proteonb as pn
from proteonb.analysis._input import load
from proteonb.analysis._request import Request
from proteonb.analysis._study import plan_study

PAIR = ("treated", "control")


class Study:
    """Starts as a clean two-group study. Each method adds a complication and returns the study."""

    def __init__(self, seed, sizes=(4, 4), n_proteins=1500, changed=0.12):
        self.rng = rng = np.random.default_rng(seed)
        self.abundance = rng.gamma(9, 0.8, n_proteins) + 16
        self.sd = np.exp(rng.normal(np.log(0.24), 0.3, n_proteins))
        sign = rng.choice([-1, 1], n_proteins)
        self.truth = sign * rng.uniform(0.9, 2.2, n_proteins) * (rng.random(n_proteins) < changed)
        self.sheet = pd.DataFrame({"group": np.repeat(PAIR[::-1], sizes)})
        self.individual = self.noise(sum(sizes)) * self.sd[:, None]
        self.technical = np.zeros_like(self.individual)
        self.plexes = None

    @property
    def is_treated(self):
        return (self.sheet["group"] == "treated").to_numpy()

    @property
    def place_in_group(self):
        return self.sheet.groupby("group").cumcount().to_numpy()

    def noise(self, columns):
        return self.rng.standard_normal((len(self.truth), columns))

    def shared(self, levels, sd):
        """Add an effect that the samples of each level have in common."""
        self.technical += sd * self.noise(levels.max() + 1)[:, levels]

    def injected(self, times, header="animal"):
        source = np.repeat(np.arange(len(self.sheet)), times)
        self.sheet = self.sheet.iloc[source].reset_index(drop=True)
        self.individual, self.technical = self.individual[:, source], self.technical[:, source]
        if header:
            self.sheet[header] = [f"x{number}" for number in source]
        return self

    def paired(self, header="donor"):
        self.sheet[header] = self.place_in_group + 11
        self.shared(self.place_in_group, 0.8)
        return self

    def batched(self, header="batch", labels=("first", "second"), leaning=0.75):
        position = (self.place_in_group + 0.5) / self.sheet.groupby("group")["group"].transform("size")
        late = (position > np.where(self.is_treated, 1 - leaning, leaning)).to_numpy(dtype=int)
        self.sheet[header] = np.array(labels)[late]
        self.shared(late, 0.5)
        return self

    def in_plexes(self, number=3, header="set"):
        self.plexes = self.place_in_group % number
        self.sheet[header] = self.plexes + 1
        self.shared(self.plexes, 0.8)
        return self

    def drifting(self, header="injection order"):
        order = self.rng.permutation(len(self.sheet))
        self.sheet[header] = order + 1
        self.technical += 0.9 * self.noise(1) * (order / order.max() - 0.5)
        return self

    def thin(self, log2_loading=-2):
        self.technical += log2_loading * self.is_treated
        return self

    def noisy_treated(self, factor=2.8):
        self.individual *= np.where(self.is_treated, factor, 1)
        return self

    def failed(self, run):
        self.technical[:, [run]] += 1.3 * self.noise(1) - 3
        return self

    def pulled_down(self, share=0.3):
        is_partner = self.rng.random(len(self.truth)) < share
        self.truth = is_partner * self.rng.uniform(2, 6.5, len(self.truth))
        self.technical += np.where(self.is_treated, -1.5, -3.5)
        return self

    def with_pools(self, number=5, name="pooled QC"):
        self.sheet = pd.concat([self.sheet, pd.DataFrame({"group": [name] * number})], ignore_index=True)
        self.individual, self.technical = (
            np.pad(part, ((0, 0), (0, number))) for part in (self.individual, self.technical)
        )
        return self

    def amounts(self):
        """Proteins × samples, in log2."""
        change = self.truth[:, None] * self.is_treated
        return self.abundance[:, None] + change + self.individual + self.technical

    def dataset(self, values=None, **options):
        names = [f"run{number + 1:02}" for number in range(len(self.sheet))]
        frame = pd.DataFrame(2 ** self.measured() if values is None else values, columns=names)
        frame = frame.rename(index="P{}".format).dropna(how="all")
        return pn.Dataset.from_frame(frame, self.sheet.assign(sample=names), **options)

    def measured(self):
        amounts = self.amounts() + self.rng.normal(0, 0.25, len(self.sheet))
        logs = amounts + self.noise(len(self.sheet)) * (0.09 + 2 ** (-0.7 * np.maximum(amounts - 17, 2)))
        if self.plexes is not None:
            lost = self.rng.random((len(logs), self.plexes.max() + 1)) < 0.15
            return np.where(lost[:, self.plexes], np.nan, logs)
        limit = 19.5 + 0.6 * self.noise(1) + 0.8 * self.noise(len(self.sheet))
        return np.where((logs > limit) & (self.rng.random(logs.shape) > 0.005), logs, np.nan)

    def true_change(self, table):
        return self.truth[[int(name[1:]) for name in table.index]]

    def score(self, table):
        """The share of false calls, where a wrong direction is false, and the share of the changes found."""
        called = table[table["fdr"] <= 0.05]
        right = np.sign(called["log2fc"]) == np.sign(self.true_change(called))
        return (~right).sum() / max(len(called), 1), right.sum() / np.count_nonzero(self.truth)


def warned(result, name):
    """The warnings of one check."""
    return [check for check in result.warnings if check.name == name]


def planned(ds, **options):
    return plan_study(load(ds), Request(**options))
