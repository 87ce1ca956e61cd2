"""What headers and labels suggest. These are hints only: the pattern of a column and the data decide."""

from __future__ import annotations

import re
from collections.abc import Sequence

import pandas as pd

from proteonb.design._variables import header_words


def _words(*alternatives: str) -> re.Pattern[str]:
    """Match whole words, where digits and punctuation end a word."""
    return re.compile(rf"(?<![^\W\d_])(?:{'|'.join(alternatives)})s?(?![^\W\d_])")


def _says(pattern: re.Pattern[str], text: str) -> bool:
    return any(pattern.search(form) for form in (header_words(text), text.casefold()))


_SUBJECT = _words(
    "subject|patient|donor|individual|participant|person|volunteer|animal|mouse|mice|rat|pig|plant|twin|pair",
    "cage|litter",
    "specimen|biopsy|bio.?rep(?:licate)?|biological.?rep(?:licate)?|source.?name",
    "proband|spender|maus|tier|paciente|paziente|sujet|sujeto|souris|donneur|患者|个体|小鼠",
)
_TECHNICAL = _words(
    "batch(?:es)?|plex|plate|tmt.?set|tmt|set|mixture|kit|lot|gel|block|instrument|machine|operator|technician",
    "column|lab|laboratory|site|cent(?:er|re)|date|run|acquisition|acquired|measured|measurement",
    "storage|stored|freezer|pmi|post.?mortem",
    "prep(?:aration)?|digest(?:ion)?|extraction|charge|platte|datum|messtag|lauf|lote|fecha|placa|lotto|plaque",
    "批次|日期",
)
# As a value, "plaque", "site" or "gel" more likely names a tissue or a treatment.
_TECHNICAL_VALUE = re.compile(
    r"(?i)(?:batch|plex|plate|set|mixture|run|lot|tmt|kit|charge|lauf)[\W_]*(?:\d+|[a-z])"
)
_DATE = re.compile(
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d){1,2}|20\d\d[01]\d[0-3]\d)(?:[ T].*)?"
)
_CLINICAL = _words(
    "age|alter|bmi|weight|height|size|stage|grade|score|severity|marker|level|status|response|responder|outcome",
    "survival|subtype|diagnosis|symptom|crp|mmse",
)
_SEX = _words("sex|gender|geschlecht|sexo|sexe|性别")
_FIXED_TRAIT = _words(r"age|alter|edad|年龄|ethnic\w*|ancestry|smok\w*")
_TIME = _words("time|timepoint|visit|week|day|hour|minute|month|dose|concentration")
_DESIGNED = _words(r"treatment|genotype|strain|tissue|organ|cell.?(?:line|type)|diet|drug|stimul\w*")
_SETTING = _words("genotype|strain|tissue|organ|line|type|sex|gender|wt|ko|wild.?type|mutant")
_REPLICATE = _words("rep|repl|replicate|repeat|injection|fraction|channel")
_REMARK = _words(r"exclu\w*|outlier|flag\w*|comment|note|remark|qc|quality")
_PLEX = _words("plex|tmt|tmt.?pro|tmt.?set|itraq|channel|mixture")
_ORDER = _words("order|sequence|seq|queue|injection|run|acquisition|acquired|reihenfolge|orden|ordre|顺序")

_NOT_STUDIED = _words(
    "qc|quality.?control|blank|blanc|blanco|leer|pool(?:ed)?|bridge|bridging|unused|gis|empty|质控|空白"
)
_BLANK = _words("blank|blanc|blanco|leer|unused|empty|空白")
_MAYBE_NOT_STUDIED = _words(
    "ref|reference|norm|mix|master.?mix|standard|std|library|buffer|internal.?standard|carrier|booster|wash"
)
# Words that add nothing to a label's meaning, as in "QC sample".
_FILLER = _words("sample|channel|run|injection|group|study|tmt|[a-z]")
# The earlier a pattern stands, the surer it is.
_CONTROLS = (
    _words(
        "control|ctrl|ctl|ctr|kontrolle|témoin|igg|mock|sham|placebo|untreated|vehicle|veh|dmso|对照",
        "(?:si|sh|sg)(?:nt|nc|ntc|ctrl|ctl|con|control|scr|scramble|luc)|non.?targeting",
    ),
    _words("wt|wild.?type|normal|healthy|baseline|naive|intact|unstimulated|uninfected|parental|adjacent"),
    _words(
        "bead|gfp|ev|empty|vector|scr|scrambled?|before|reference|untagged|no.?tag|no.?bait",
        "pbs|saline|etoh|ethanol|solvent|chow|normoxia|unstim|rest(?:ing)?",
    ),
    re.compile(r"^(?:t|d|w|time|day|week|dose)?[\W_]*0+(?:\.0+)?[\W_]*[^\W\d]*$"),
)
# In a longer label these mean something else, as in "triple negative" or "pre-eclampsia".
_CONTROL_IF_ALONE = re.compile(r"(?:con|nt|ntc|nc|neg|negative|pre|prior|none|no|false|ref)[\W\d_]*")
_NEGATION = re.compile(r"^(?:non?|not|un|without)[\W_]*")
_WEEKDAY = re.compile(r"(?i)(?:mon|tues|wednes|thurs|fri|satur|sun)day")
# Stands in an empty cell, followed by the sample's name.
UNKNOWN = "unknown: "
_PULL_DOWN = _words("igg|bait|bead|ip|co.?ip|pull.?down|ap.?ms|bio.?id|turbo.?id|apex")


def names_subjects(header: str) -> bool:
    """Tell whether a header speaks of people, animals or specimens."""
    return _says(_SUBJECT, header) and not (is_trait(header) or is_designed(header))


def is_clinical(header: str) -> bool:
    """Tell whether a header speaks of a trait that could follow from the group."""
    return _says(_CLINICAL, header)


def precedes_the_group(header: str) -> bool:
    """Tell whether a header speaks of a trait that no treatment or disease can have changed."""
    return _says(_FIXED_TRAIT, header) or names_sex(header)


def is_trait(header: str) -> bool:
    """Tell whether a header speaks of a trait of the subjects."""
    return is_clinical(header) or precedes_the_group(header)


def names_sex(header: str) -> bool:
    """Tell whether a header speaks of the subjects' sex."""
    return _says(_SEX, header)


def names_time(header: str) -> bool:
    """Tell whether a header speaks of times or doses."""
    return _says(_TIME, header)


def names_setting(header: str, levels: Sequence[str]) -> bool:
    """Tell whether a factor is where something acts, such as a genotype or a tissue."""
    return any(_says(_SETTING, text) for text in (header, *levels))


def has_word(label: str, word: str) -> bool:
    """Tell whether a part of a label starts with a word, as "WT_female" does with "f"."""
    return any(part.startswith(word.casefold()) for part in re.split(r"[\W_]+", header_words(label)))


def names_replicates(header: str) -> bool:
    """Tell whether a header speaks of numbering the repeats of a condition."""
    return _says(_REPLICATE, header)


def is_remark(header: str) -> bool:
    """Tell whether a header speaks of a judgement on the samples, which is no part of the design."""
    return _says(_REMARK, header)


def names_plexes(header: str) -> bool:
    """Tell whether a header speaks of isobaric labels."""
    return _says(_PLEX, header)


def is_designed(header: str) -> bool:
    """Tell whether a header speaks of a factor that an experimenter varies on purpose."""
    is_varied = _says(_DESIGNED, header) or names_time(header)
    return is_varied and not (_says(_TECHNICAL, header) or is_trait(header))


def holds_dates(labels: pd.Series) -> bool:
    """Tell whether every label is a calendar date or a day of the week."""
    return all(_DATE.fullmatch(label) or _WEEKDAY.fullmatch(label) for label in _stated(labels))


def _stated(labels: pd.Series) -> list[str]:
    return [label for label in labels.unique() if label and not label.startswith(UNKNOWN)] or [""]


def looks_technical(header: str, labels: pd.Series) -> bool:
    """Tell whether a column is about handling or measurement, by its header or by its values."""
    if is_clinical(header) or re.search(r"birth|tum(?:ou|o)r|tissue|anatom|body|biopsy", header.casefold()):
        return False
    numbered = all(_TECHNICAL_VALUE.fullmatch(label) for label in _stated(labels))
    return _says(_TECHNICAL, header) or holds_dates(labels) or numbered


def names_order(header: str) -> bool:
    """Tell whether a header speaks of the order of the runs."""
    return _says(_ORDER, header)


def names_non_study(label: str) -> bool:
    """Tell whether a label names blanks, pools, quality controls or empty channels, and nothing else.

    "Pooled QC" does, while "siRNA pool" and "blank liposomes" are groups of a study.
    """
    return _says(_NOT_STUDIED, label) and _says_nothing_else(label)


def names_blanks(label: str) -> bool:
    """Tell whether a label says that a run has no sample in it."""
    return _says(_BLANK, label)


def _says_nothing_else(label: str) -> bool:
    rest = header_words(label)
    for pattern in (_NOT_STUDIED, _MAYBE_NOT_STUDIED, _FILLER):
        rest = pattern.sub("", rest)
    return not any(letter.isalpha() for letter in rest)


def may_name_non_study(label: str) -> bool:
    """Tell whether a label, such as "reference", could name either a pool or a control group."""
    return _says(_MAYBE_NOT_STUDIED, label) and _says_nothing_else(label)


def control_among(groups: tuple[str, ...]) -> str | None:
    """Find the group whose name most clearly marks it as the control."""
    for pattern in _CONTROLS:
        if found := [group for group in groups if _says(pattern, group)]:
            # Of "WT" and "WT + drug", the plainer one is the control.
            return min(found, key=lambda group: (-sum(_says(each, group) for each in _CONTROLS), len(group)))
    folded = {group.casefold(): group for group in groups}
    for label, group in folded.items():
        is_negated = _NEGATION.match(label) and _NEGATION.sub("", label) in folded
        if is_negated or _CONTROL_IF_ALONE.fullmatch(label):
            return group
    return None


def names_pull_down(groups: tuple[str, ...]) -> bool:
    """Tell whether a group's name speaks of a bait or of its control."""
    return any(_says(_PULL_DOWN, group) for group in groups)
