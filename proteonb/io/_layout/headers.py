"""What a header says about a column of numbers that no layout accounts for."""

from __future__ import annotations

import re
from collections.abc import Iterable

from proteonb._core.sheet import fold, run_name

# A reporter channel. TMTpro's deuterated ones end in D, as 127D and 128ND do.
REPORTER_CHANNEL = r"1[1-3]\d_?[NC]?D?"
_ANNOTATION = re.compile(
    r"(n|no|num|numberof|total)?(unique|razor|razorunique|proteotypic)?(peptides?|psms?|sequences|aas?)(count)?"
    r"|(sequence|protein)?(coverage|length)|mw(kda)?|molweight(kda)?|molecularweight|(exp|avg)?mass|score"
    r"|(adj)?[pq]val(ue)?|padj|fdr|pep|log2?(fc|foldchange|ratio)|foldchange|id|index|rank|geneid|entrez(id)?"
    r"|notes?|comments?|remarks?|organism|species|taxid|scan(number)?|reverse|decoy|(potential)?contaminant"
    r"|(main)?cluster(id|no|number)?|chr(omosome)?|locus|mz|rettime|allmapped(genes|proteins)|mods|modsites"
)
_TELLING = re.compile(
    r"^# [a-z]|\b(coverage|k ?da|mol(ecular)? weight|(unmodified|monoisotopic|protein) mass|calc pi|lengths?"
    r"|[pq] ?val(ue)?s?|fdr|padj|fold ?change|log ?2? ?fc|t ?test|anova|significance|score|prob(ability)?"
    r"|10 ?lg ?p|variability|number of|[a-z]+ ids?|hash|peptides|peptide counts?|psms|ms ms|site positions"
    r"|mean|average|avg|median|abundances grouped|ave expr|std?ev)\b"
)
_AMBIGUOUS = re.compile(
    r"\b(sd|std|sem?|cv|fc|ratio|diff(erence)?|pi|mw|mass|ppm|rt|quality|fraction|count|target)\b"
)
_GENE_SETS = re.compile(
    r"\b(go ?(bp|cc|mf)|go (terms?|ids?|names?)|gene ontology|kegg|keywords|reactome|corum|pfam|interpro|gsea"
    r"|(wiki ?)?pathways?|biological process|cellular component|molecular function)\b"
)
_P_VALUE = re.compile(r"(adj)?pval(ue)?")


def _words(header: str) -> str:
    """Part a header's words. Those in a raw file's path say nothing of the column."""
    if run_name(header) != header:
        return ""
    return " ".join(re.findall(r"#|[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header))).casefold()


def is_annotation(header: str) -> bool:
    """Tell a header that no sample would have, such as "Unique peptides"."""
    return _ANNOTATION.fullmatch(fold(header)) is not None


def suggests_annotation(header: str) -> bool:
    """Tell a header with a word that few samples would have, such as "Mean of controls"."""
    return is_annotation(header) or _TELLING.search(_words(header)) is not None


def names_gene_sets(header: str) -> bool:
    """Tell a header such as Perseus's "GOBP name"."""
    return _GENE_SETS.search(_words(header)) is not None


def may_be_annotation(header: str) -> bool:
    """Tell a header that only the values can decide: "SD 1" is a spread, or a mouse on a standard diet."""
    return _AMBIGUOUS.search(_words(header)) is not None


def is_ratio(header: str) -> bool:
    """Tell a header such as "log2 ratio a"."""
    return re.search(r"\b(log\d*)?ratios?\b", _words(header)) is not None


def stated_log(header: str) -> str | None:
    """Give the scale of a header that names the base of its logarithm."""
    found = re.search(r"\blog ?(2|10)(?!\d)", _words(header))
    return f"log{found[1]}" if found else None


def is_statistic(header: str, beside: Iterable[str]) -> bool:
    """Tell limma's "t", "B" and "F" from samples of those names by the p-values that come with them."""
    return header in ("t", "B", "F") and any(_P_VALUE.fullmatch(fold(other)) for other in beside)


def share_a_word(headers: Iterable[str]) -> bool:
    """Tell headers of one kind, as "PSMs a" and "PSMs b" are."""
    return bool(set.intersection(*({*_words(header).split()} - {"#"} for header in headers)))


def is_spread(header: str) -> bool:
    """Tell a header that names a standard deviation or error, if it stands beside one of a mean."""
    return re.search(r"\b(sd|std|sem?)\b", _words(header)) is not None


def is_centre(header: str) -> bool:
    """Tell a header that names a mean or a median."""
    return re.search(r"\b(mean|average|avg|median)\b", _words(header)) is not None
