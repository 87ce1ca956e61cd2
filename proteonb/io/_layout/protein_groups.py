"""Matching the protein groups that separate searches formed differently."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

import pandas as pd

from proteonb._core.messages import counted, listing
from proteonb.io._layout.format import Parsed
from proteonb.io._layout.transposed import UNIPROT

# By a group's id, the accessions of its members, the leading one first.
Groups = dict[str, list[str]]
_ACCESSION = re.compile(rf"{UNIPROT.pattern}(-\d+)?")


def reconcile(parts: Sequence[Parsed]) -> None:
    """Give one id to the groups that hold the same protein, so that neither seems absent from a search.

    A group that one search alone split off has no counterpart, although the others saw its protein. Its gaps
    would pass for absence, so it is dropped.
    """
    groups = [_members(part) for part in parts]
    known: Groups = {}
    renamed: list[str] = []
    for part, own in zip(parts, groups, strict=True):
        same = _pair_up(own, known)
        renamed += [f"{old} → {new}" for old, new in same.items()]
        part.features = part.features.rename(index=same)
        known |= {name: members for name, members in own.items() if name not in same and name not in known}
    n_files = Counter(name for part in parts for name in part.features.index)
    n_listing = Counter(member for own in groups for member in set().union(*own.values()))
    split = [name for name in known if n_files[name] == 1 and n_listing[known[name][0]] > 1]
    for part in parts:
        is_split = part.features.index.isin(split)
        ids = part.features.index[~is_split]
        part.drop(is_split, "of protein groups that the other searches did not keep apart")
        part.features.index = ids
    if renamed or split:
        cause = "The searches grouped some proteins differently, which one search of all runs would avoid."
        if renamed:
            cause += f" Joined {counted(len(renamed), 'group')} by their members: {listing(renamed, 3)}."
        if split:
            cause += f" Dropped {len(split):,} that only one search kept apart: {listing(split, 3)}."
        parts[0].warn(cause, "match_groups=False joins only equal ids.", "match_groups")


def _members(part: Parsed) -> Groups:
    ids = part.features.index
    listed = part.features["members"] if "members" in part.features else pd.Series("", ids)
    return {
        name: [_accession(member) for member in re.split(r"\s*;\s*", f"{name};{others}") if member]
        for name, others in zip(ids, listed, strict=True)
    }


def _accession(member: str) -> str:
    found = _ACCESSION.search(member)
    return found[0] if found else member


def _without_isoforms(members: Iterable[str]) -> set[str]:
    return {member.partition("-")[0] if _ACCESSION.fullmatch(member) else member for member in members}


def _pair_up(own: Groups, known: Groups) -> dict[str, str]:
    """Pair a file's new ids with the known ones that it lacks, the most alike first."""
    holders = defaultdict(list)
    for name in known.keys() - own.keys():
        for protein in _without_isoforms(known[name]):
            holders[protein].append(name)

    def overlap(new: str, old: str, as_set: Callable[[list[str]], set[str]]) -> float:
        ours, theirs = as_set(own[new]), as_set(known[old])
        return len(ours & theirs) / len(ours | theirs)

    def likeness(pair: tuple[str, str]) -> tuple[bool, float, float, tuple[str, str]]:
        same_leader = own[pair[0]][0] == known[pair[1]][0]
        return same_leader, overlap(*pair, set), overlap(*pair, _without_isoforms), pair

    pairs = {
        (new, old)
        for new in own.keys() - known.keys()
        for protein in _without_isoforms(own[new])
        for old in holders[protein]
    }
    same: dict[str, str] = {}
    taken: set[str] = set()
    for new, old in sorted(pairs, key=likeness, reverse=True):
        if new not in same and old not in taken:
            same[new] = old
            taken.add(old)
    return dict(sorted(same.items()))
