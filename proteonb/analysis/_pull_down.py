"""What only a pull-down has: baits with their partners, and proteins that bind whatever the bait."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb.analysis._study import Study
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Question
from proteonb.numerics import summaries
from proteonb.tl._hits import HitRule

# The genes of the enzymes that carry biotin of their own, in vertebrates and in yeast.
_CARBOXYLASES = {"PC", "PCX", "PCCA", "MCCC1", "ACACA", "ACACB", "PYC1", "PYC2", "ACC1"}
# On streptavidin, they are among the control's most abundant proteins.
_ABUNDANT = 0.9


@dataclass(frozen=True)
class Bait:
    """A bait in one comparison with the control. Its partners have a `log2fc` of this `sign`."""

    name: str
    sign: int

    def partners(self, rows: pd.DataFrame, rule: HitRule) -> pd.DataFrame:
        """Give the comparison's hits that are enriched with the bait, strongest first."""
        return rule.hits(rows[rule.directions(rows) == self.sign])

    def n_depleted(self, rows: pd.DataFrame, rule: HitRule) -> int:
        return int((rule.directions(rows) == -self.sign).sum())


def baits_of(study: Study, questions: Sequence[Question]) -> dict[str, Bait]:
    """Find the questions that compare a bait with the control, by their labels."""
    control, baits = study.choices.pull_down, {}
    for question in questions:
        where = f", {question.at[1]}" if question.at else ""
        if question.pair and control in question.pair:
            bait, sign = (question.pair[0], 1) if question.pair[1] == control else (question.pair[1], -1)
            baits[question.label] = Bait(bait + where, sign)
        elif study.choices.has_bait_ratios and len(question.groups) == 1:
            baits[question.label] = Bait(question.groups[0] + where, 1)
    return baits


def partner_rows(table: pd.DataFrame, baits: Mapping[str, Bait], rule: HitRule) -> pd.DataFrame:
    """List each bait's partners, with the other baits that have them too."""
    parts = [
        bait.partners(table[table["contrast"] == label], rule).assign(bait=bait.name)
        for label, bait in baits.items()
    ]
    rows = pd.concat(parts) if parts else table.iloc[:0].assign(bait="")
    owners: dict[str, list[str]] = {}
    for name, bait in rows["bait"].items():
        owners.setdefault(str(name), []).append(bait)
    others = [
        "; ".join(each for each in owners[str(name)] if each != bait) for name, bait in rows["bait"].items()
    ]
    return rows.assign(shared_with=np.array(others, dtype=object))


def partners_in_words(bait: Bait, rows: pd.DataFrame, rule: HitRule, noun: str) -> str:
    """Count a bait's partners. What is depleted is counted apart, and not as a finding."""
    found = bait.partners(rows, rule)
    words = (
        f"{len(found):,} of {rows['p_value'].notna().sum():,} {noun}s are enriched with {bait.name} "
        f"{rule.in_words(rows)}"
    )
    if len(found) and rule.shows_both_tiers(rows):
        words += f", and {(rule.tiers(found) == 2).sum():,} of them in the strict tier"
    if n_depleted := bait.n_depleted(rows, rule):
        words += f". Lower with the bait, and so no partners: {n_depleted:,}"
    return f"{words}."


def carboxylases(ds: Dataset, control: str) -> dict[str, str]:
    """Give the ids and genes of the biotin carboxylases, if they are abundant and reach every sample."""
    features, logs = layers.feature_table(ds), ds.to_log2(ds.layer_before("imputed"))
    genes = pd.Series(features.get("gene", ds.ids)).astype(str).str.split(";").str[0]
    rows = np.flatnonzero(genes.str.upper().isin(_CARBOXYLASES))
    level = summaries.mean(logs[:, ds.group_codes() == ds.groups.index(control)], axis=1)
    if len(rows) < 2 or np.isnan(logs[rows]).all(axis=0).any():
        return {}
    if (level[rows] > np.nanquantile(level, _ABUNDANT)).sum() < 2:
        return {}
    return dict(zip(ds.ids[rows], genes.iloc[rows], strict=True))
