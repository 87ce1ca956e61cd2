"""The seven normalizations, for one comparison or a whole plex."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core import psms as tables
from proteonb._core.history import Step
from proteonb._core.messages import check_choice, counted, warn
from proteonb._core.parameters import Parameter
from proteonb._core.state import CELL_PREFIX
from proteonb.dataset import Dataset
from proteonb.errors import DataError, DesignError, MethodError
from proteonb.isobaric._adjustments import MOVES_CONTROL, adjustment, protein_ratios
from proteonb.isobaric._qualify import Criteria, select_qualified
from proteonb.numerics import Array
from proteonb.numerics.scales import Scale

METHODS = MappingProxyType(
    {
        0: "no normalization",
        1: "equal sums",
        2: "median peptide ratio",
        3: "linear trend",
        4: "log trend",
        5: "Multi-Q factor on signals",
        6: "Multi-Q factor on proteins",
        7: "median protein ratio",
    }
)
SUMMARIES = ("sum", "median")
Method = int | str


def method_number(method: Method) -> int:
    """Take a method by its number or its name."""
    if not isinstance(method, str):
        return Parameter(kind=int, minimum=0, maximum=7, default=0).check(method, "method")
    check_choice("method", method, METHODS.values())
    return list(METHODS.values()).index(method)


def check_factor(factor: float | None, method: int) -> float | None:
    """Check a Multi-Q factor of the user's own."""
    if factor is not None and method not in (5, 6):
        raise MethodError(f"factor is the Multi-Q factor of methods 5 and 6; method {method} takes none.")
    return Parameter(kind=float, minimum=1e-12).check(factor, "factor")


def loss_caution(count: int) -> str:
    """Say what the linear trend cost."""
    return f"The linear trend (method 3) made {counted(count, 'value')} zero or negative; they are left out."


@dataclass(frozen=True)
class Pair:
    """The two channels of a comparison after one method."""

    treated: Array
    control: Array
    parameters: dict[str, float]
    n_lost: int


class Plex:
    """Qualified spectra, ready for any method and any of their channels."""

    def __init__(
        self, psms: Dataset, channels: Sequence[str] | None, criteria: Criteria | None, summary: str
    ) -> None:
        check_choice("summary", summary, SUMMARIES)
        tables.check_psms(psms)
        self.qualified = select_qualified(tables.unnormalized(psms), channels, criteria)
        self.ds, self.summary = self.qualified.ds, summary
        self.channels = dict(
            zip(self.ds.sample_names, np.ascontiguousarray(tables.intensities(self.ds).T), strict=True)
        )
        self.protein, names = tables.label_codes(layers.feature_table(self.ds)["protein"])
        self.proteins = names.rename("protein")

    def adjust(
        self, method: int, moving: str, staying: str, factor: float | None = None
    ) -> tuple[Array, dict[str, float], int]:
        """Bring one channel to the scale of another: its values, the parameters, and the values lost."""
        values, reference = self.channels[moving], self.channels[staying]
        if np.count_nonzero(~np.isnan(values + reference)) < 3:
            raise DataError(
                f"Fewer than 3 spectra have both {moving!r} and {staying!r}. Choose other channels."
            )
        fitted = adjustment(method, values, reference, self.protein, self.summary, factor)
        if np.isnan(list(fitted.parameters.values())).any():
            raise DataError(
                f"The channel {moving!r} is constant, so it has no trend. Give intensities, not ratios to it."
            )
        adjusted = fitted.apply(values)
        return adjusted, fitted.parameters, int(np.isnan(adjusted).sum() - np.isnan(values).sum())

    def pair(self, method: int, pair: tuple[str, str], factor: float | None = None) -> Pair:
        """Normalize one comparison."""
        treated, control = pair
        if method in MOVES_CONTROL:
            return Pair(self.channels[treated], *self.adjust(method, control, treated, factor))
        values, parameters, lost = self.adjust(method, treated, control, factor)
        return Pair(values, self.channels[control], parameters, lost)

    def log_ratios(self, treated: Array, control: Array) -> Array:
        """Give each protein's log2 ratio."""
        return protein_ratios(treated, control, self.protein, len(self.proteins), self.summary)

    def to_reference(
        self, method: int, reference: str
    ) -> tuple[dict[str, Array], dict[str, dict[str, float]], int]:
        """Bring every channel to the scale of one."""
        values, parameters, lost = dict(self.channels), {}, 0
        for name in self.channels:
            if name != reference:
                values[name], parameters[name], more = self.adjust(method, name, reference)
                lost += more
        return values, parameters, lost

    def normalized(self, method: int, reference: str) -> Dataset:
        """Give the whole plex. Its values are a raw layer, because a workflow replaces all later ones."""
        values, parameters, lost = self.to_reference(method, reference)
        summary = f"Brought the channels to the scale of {reference!r} by method {method}, {METHODS[method]}."
        params = {"method": method, "reference": reference, "summary": self.summary}
        details = {"parameters": parameters, "n_lost": lost}
        step = Step(
            "normalize_reporters",
            METHODS[method],
            summary,
            params,
            None,
            details,
            (loss_caution(lost),) if lost else (),
        )
        by_channel = {"raw": values, CELL_PREFIX + tables.MEASURED: self.channels}
        matrices = layers.matrices(self.ds) | {
            name: np.column_stack(list(each.values())) for name, each in by_channel.items()
        }
        raw = layers.layer_state(self.ds, "raw")
        raw = replace(raw, scale=Scale("linear"), adjustments=(*raw.adjustments, step.step))
        state = replace(layers.state(self.ds), layers={"raw": raw})
        return layers.with_steps(layers.rebuilt(self.ds, matrices, state), step)


def normalize(
    psms: Dataset,
    method: Method,
    *,
    reference: str | None = None,
    channels: Sequence[str] | None = None,
    criteria: Criteria | None = None,
    summary: str = "sum",
) -> Dataset:
    """Bring every channel of a plex to the scale of one, assuming that most proteins do not change.

    Parameters
    ----------
    psms
        Spectra × channels. The raw layer is used.
    method
        A number or name from `METHODS`. The factors of 6 and 7 are applied to the channel, which gives the
        same protein ratios.
    reference
        The channel that stays; by default the first.
    channels, criteria
        As in `qualify`.
    summary
        As in `ratios`; only method 7 depends on it.

    Returns
    -------
    The qualified spectra, with the normalized values as their linear raw layer, which is where roll-up and
    workflows start. ``cells["unnormalized"]`` keeps the earlier values, and ``history[-1].details`` each
    channel's fitted parameters.

    Examples
    --------
    >>> import proteonb as pn
    >>> psms = pn.datasets.simulate_reporters(n_proteins=50).dataset
    >>> sums = pn.isobaric.normalize(psms, "equal sums").to_df().sum()
    >>> (sums / sums["114"]).round(9).tolist()
    [1.0, 1.0, 1.0, 1.0]
    """
    number, plex = method_number(method), Plex(psms, channels, criteria, summary)
    if len(plex.channels) < 2:
        raise DesignError("Normalization needs two or more channels. Read the reporters' intensities.")
    (reference,) = tables.channel_names(
        plex.ds, [plex.ds.sample_names[0] if reference is None else reference]
    )
    return plex.normalized(number, reference)


def ratios(
    psms: Dataset,
    pair: Sequence[str] | None = None,
    *,
    method: Method = 2,
    factor: float | None = None,
    channels: Sequence[str] | None = None,
    criteria: Criteria | None = None,
    summary: str = "sum",
) -> pd.DataFrame:
    """Normalize one comparison, and give its protein ratios.

    Parameters
    ----------
    psms
        Spectra × channels. The raw layer is used.
    pair
        (treated, control).
    method
        A number or name from `METHODS`.
    factor
        Your own Multi-Q factor F, treated over control, for methods 5 and 6.
    channels
        Channels in which a spectrum must qualify, besides the pair's.
    criteria
        As in `qualify`.
    summary
        ``"sum"``: the ratio of a protein's summed signals. ``"median"``: the median of its spectra's ratios.

    Returns
    -------
    A row per protein: ``ratio``, ``log2fc``, ``n_psms`` and ``n_peptides``. Its ``attrs`` hold the fitted
    ``parameters`` and the counts that each criterion ``removed``.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> frame = pd.DataFrame({"114": [10.0, 30.0, 10.0], "115": [20.0, 60.0, 80.0]})
    >>> psms = pn.Dataset.from_frame(frame, level="psm", features=frame[[]].assign(protein=["A", "A", "B"]))
    >>> pn.isobaric.ratios(psms, ("115", "114"))["ratio"].to_dict()
    {'A': 1.0, 'B': 4.0}
    """
    tables.check_psms(psms)
    number, names = method_number(method), tables.channel_pair(psms, pair)
    further = [] if channels is None else tables.channel_names(psms, channels)
    plex = Plex(psms, [*names, *further], criteria, summary)
    fitted = plex.pair(number, names, check_factor(factor, number))
    if fitted.n_lost:
        warn(loss_caution(fitted.n_lost))
    return ratio_table(plex, fitted)


def ratio_table(plex: Plex, pair: Pair) -> pd.DataFrame:
    """Tabulate the proteins of a normalized comparison."""
    used, features = ~np.isnan(pair.treated + pair.control), layers.feature_table(plex.ds)
    logged = plex.log_ratios(pair.treated, pair.control)
    table = pd.DataFrame({"ratio": np.exp2(logged), "log2fc": logged})
    grouped = features[used].groupby(plex.protein[used])
    table = table.iloc[grouped.size().index].assign(n_psms=grouped.size())
    peptide = tables.first_column(features, "sequence", "peptide", "modified_sequence")
    table["n_peptides"] = grouped[peptide].nunique() if peptide else np.nan
    table.index = plex.proteins[table.index]
    table.attrs = {
        "parameters": pair.parameters,
        "removed": dict(plex.qualified.removed),
        "simulated": bool(plex.ds.info.get("simulated")),
    }
    return table
