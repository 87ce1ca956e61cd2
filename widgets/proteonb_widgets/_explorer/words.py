"""The package's messages, methods and parameters in words for a user who writes no Python."""

from __future__ import annotations

import re
from collections.abc import Mapping

from proteonb import methods
from proteonb.errors import Message, ProteonbError
from proteonb.pl._names import capitalized
from proteonb.workflow import Workflow, changed_params

READING = "How to read it"
ADJUSTED = "Without batch and subject effects"
# The controls for the arguments of `proteonb.read`.
READ_LABELS = {
    "level": "Rows",
    "quantity": "Quantity",
    "scale": "Scale",
    "format": "Format",
    "part": "Worksheet or file",
    "q_value": "Highest q-value",
    "run_q_value": "Highest protein q-value in a run",
    "localization": "Least localization",
    "keep_flagged": "Keep contaminants and decoys",
    "contaminants": "Also drop rows tagged",
    "keep": "Never drop",
    "decimal": "Decimal mark",
    "delimiter": "Separator",
    "encoding": "Encoding",
    "columns": "Columns of an unknown table",
}
_ADVICE = {
    **{name: f"See “{label}” under “{READING}”." for name, label in READ_LABELS.items()},
    "samples": "The sample sheet is on the Data page.",
    "method": "Choose another test on the Results page.",
    **dict.fromkeys(("design", "covariates"), "See “Adjust for” on the Results page."),
    **dict.fromkeys(("exclude", "select"), "Samples can be left out on the Data page."),
    "roles": "Choose its role in the menu above a column of the sample sheet.",
    "order": "See “Order of the levels” on the Results page.",
    "truth": "Upload the known spikes first.",
    "folder": "Or choose a simulated demo, which needs no network.",
}
_PARAMETERS = {
    "trend": "Variance follows abundance",
    "robust": "Resist outlying variances",
    "sample_weights": "Give noisy samples less weight",
    "group_variances": "A variance for each group",
    "peptide_prior": "Use the peptide counts",
    "moderate": "Borrow variance from other rows",
    "min_fold_change": "Least fold change",
    "min_peptides": "Fewest peptides",
    "proteins": "The proteome",
    "exclude": "Leaving samples out",
    "by": "Separately by",
    "k": "Neighbours",
    "n": "Number of ions",
    "B": "Resamplings",
    "K": "Longest top list",
    "n_components": "Components",
    "n_trends": "Trends",
    "max_iterations": "Most iterations",
    "max_missing": "Most missing",
    "min_ratios": "Fewest ratios",
    "shift": "Shift (SD)",
    "width": "Width (SD)",
}
_OPENING_NAME = re.compile(r"^'(\w+)'(?= (?:needs|works|left|does|cannot|has no) )")
# A method in a workflow's short name, as in "log2 → mode → mindet → limma".
_CHAINED_NAME = re.compile(r"(?<=→ )\w+\b(?! (?:centring|scaling|by|filter))")
_SETTING = re.compile(r"\b(\w+)=([\w.]*\w)")


def for_people(said: str | Exception) -> str:
    """Give the cause of an error or a caution, and name the controls in place of its Python options."""
    if isinstance(said, Exception) and not isinstance(said, ProteonbError):
        return f"{type(said).__name__}: {said}"
    message = Message.of(said)
    cause = _OPENING_NAME.sub(lambda found: _method_named(found[1], "“{}”") or found[0], message.cause)
    cause = re.sub(r"\bmin_observed\b", "“Least measured”", cause)
    for option in message.options:  # A cause can be about an option, as in "keep= names no row".
        label = f"“{READ_LABELS.get(option) or parameter_label(option)}”"
        for code, words in (("=True", label), ("= ", f"{label} "), ("=.", f"{label}."), ("=", f"{label} ")):
            cause = cause.replace(option + code, words)
    return " ".join([cause, *dict.fromkeys(filter(None, map(_ADVICE.get, message.options)))])


def parameter_label(name: str) -> str:
    """Name a method's parameter."""
    return _PARAMETERS.get(name) or capitalized(name.replace("_", " "))


def method_label(method: methods.Method) -> str:
    """Name a method in a menu whose heading already names the step."""
    title = re.sub(
        r"^(a|the) | (normalization|imputation|transformation|batch correction)$", "", method.title
    )
    return capitalized(title)


def _method_named(name: str, form: str = "{}") -> str:
    """Give the menu's words for a method's short name, if any method has that name."""
    return next((form.format(method_label(each)) for each in methods.available() if each.name == name), "")


def workflow_in_words(workflow: Workflow) -> str:
    """List a workflow's steps, with the parameters that differ from their defaults."""
    parts = []
    for step in methods.STEPS:
        if step == "impute":
            parts += [f"runs merged by {name}" for name in workflow.average_by or ()]
            parts += _filter_in_words(workflow)
        if name := getattr(workflow, step):
            title = re.sub(r"^(a|the) ", "", methods.get(step, name).title)
            changed = [_setting_in_words(key, value) for key, value in changed_params(workflow, step).items()]
            parts.append(f"{title} ({', '.join(changed)})" if changed else title)
        elif step in ("normalize", "impute"):
            parts.append("no normalization" if step == "normalize" else "no imputation")
    return capitalized(" → ".join(parts).replace("log2 transformation", "log2"))


def settings_in_words(message: str) -> str:
    """Spell the settings within a workflow's short name, such as ``trend=True``."""
    values = {"True": True, "False": False}
    message = _CHAINED_NAME.sub(lambda found: _method_named(found[0]) or found[0], message)
    return _SETTING.sub(lambda found: _setting_in_words(found[1], values.get(found[2], found[2])), message)


def _filter_in_words(workflow: Workflow) -> list[str]:
    least = workflow.min_observed
    if (least, workflow.within) == (2, "any"):
        return []
    if least is None:
        return ["no filter"]
    if isinstance(least, Mapping):
        return ["a filter for each group"]
    where = "overall" if workflow.within == "overall" else f"in {workflow.within} group"
    amount = f"{least:.0%}" if isinstance(least, float) and least <= 1 else f"{least:g}"
    return [f"{amount} measured {where}"]


def _setting_in_words(name: str, value: object) -> str:
    label = parameter_label(name).lower()
    if isinstance(value, bool):
        return label if value else f"{label}: no"
    return f"{label} {', '.join(map(str, value)) if isinstance(value, list) else value}"
