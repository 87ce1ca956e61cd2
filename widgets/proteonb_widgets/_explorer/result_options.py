"""The controls that belong to one view of the results: labels, the heat map's rows, and gene sets."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import ipywidgets as widgets

from proteonb import tl
from proteonb._core.messages import silenced
from proteonb.analysis._result import questions_of
from proteonb.annotations import Annotations, load
from proteonb.annotations._load import is_gmt, resolve
from proteonb.errors import DataError
from proteonb.pl._names import protein_labels, rows_named
from proteonb_widgets._explorer import figures
from proteonb_widgets._explorer.controls import (
    bounded,
    field,
    items,
    line,
    menu,
    offer,
    section,
    set_text,
    show_if,
    stack,
    text,
    tick,
)
from proteonb_widgets._explorer.dropped import why_dropped
from proteonb_widgets._explorer.panel import Panel
from proteonb_widgets._explorer.state import Attachment, State
from proteonb_widgets._explorer.transfer import Upload
from proteonb_widgets._explorer.words import ADJUSTED
from proteonb_widgets._explorer.work import Lane

_DIRECTIONS = [("Higher or lower", "both"), ("Higher", "up"), ("Lower", "down")]
_SET_METHODS = [("Ranks of all rows", "rank"), ("Share among the hits", "ora")]
_SET_CHARTS = [("Leading sets", "leading"), ("All comparisons", "across"), ("Kinases", "kinases")]
_ABOUT_DOWNLOAD = (
    "Human, mouse, rat, yeast or a taxon number. They are downloaded once; none of your data is sent."
)
_NO_TERMS = ("gene", "description", "protein", "residue", "sequence_window", "modification")
_NAMED_LABELS = 12


class ResultOptions:
    """`sections` has each view's own part of the side panel."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._session = panel, panel._session
        self._annotations: Attachment | None = None
        self.lane = Lane()  # Its own, so that a redrawing does not stop a download.
        panel._lanes.append(self.lane)
        self.names, self.n_labels = field("Add labels", "genes or ids"), field("Strongest hits")
        self._labelled = text()
        self._unlabel = panel._button("Remove", lambda: self._session.change(labels=()))
        self.pair_by = menu("Join samples by")
        self.n_rows, self.cluster = field("Strongest hits"), tick("Cluster the samples")
        self.direction, self.set_method = menu("Direction", _DIRECTIONS), menu("Test", _SET_METHODS)
        self.terms, self._sets_name = menu("or use column"), text()
        panel._on_change(self.names, self._add_labels)
        panel._on_change(self.n_labels, self._set_n_labels)
        panel._on_change(self.n_rows, self._set_n_rows)
        panel._on_change(self.terms, self._use_terms)
        panel._on_change(self.pair_by, lambda: panel._set_view(pair_by=self.pair_by.value))
        panel._on_change(self.cluster, lambda: panel._set_view(cluster_samples=self.cluster.value))
        panel._on_change(self.direction, lambda: panel._set_view(direction=self.direction.value))
        panel._on_change(self.set_method, lambda: panel._set_view(set_method=self.set_method.value))
        self.organism, self._sources = field("Organism", "mouse, or a taxon number"), text(_ABOUT_DOWNLOAD)
        self.set_chart = menu("Chart", _SET_CHARTS)
        panel._on_change(self.organism, self._use_organism)
        panel._on_change(self.set_chart, lambda: panel._set_view(set_chart=self.set_chart.value))
        upload = Upload("Upload sets or annotations", self.read_sets, panel._lane.fail)
        self._for_own_sets = stack(self.set_method, self.direction)
        self.adjusted, self.pattern, self.against = (
            tick(ADJUSTED),
            menu("Chart", list(figures.PATTERNS)),
            menu("Against"),
        )
        panel._on_change(self.adjusted, lambda: panel._set_view(adjusted=self.adjusted.value))
        panel._on_change(self.pattern, lambda: panel._set_view(pattern=self.pattern.value))
        panel._on_change(self.against, lambda: panel._set_view(against=self.against.value))
        self._chosen = line(self._labelled, self._unlabel)
        labels = section("Labels", self.names, self._chosen, self.n_labels, self.pair_by, self.adjusted)
        self.sections: dict[str, widgets.Widget] = {
            "Volcano": labels,
            "Heat map": section("Heat map", self.n_rows, self.cluster, self.adjusted),
            "Patterns": section("Patterns", self.pattern, self.against, self.adjusted),
            "Overlap": section("Overlap", self.direction),
            "Gene sets": section(
                "Gene sets",
                self.organism,
                self.lane,
                self._sources,
                self.set_chart,
                upload,
                self.terms,
                self._sets_name,
                self._for_own_sets,
            ),
        }

    def _add_labels(self) -> None:
        state = self._session.state
        ds = state.processed
        if reason := why_dropped(state, items(self.names.value)):
            raise DataError(reason)
        found = ds.ids[rows_named(ds.features, items(self.names.value), ds.noun)]
        with self._panel._muted():
            self.names.value = ""
        self._session.change(labels=tuple(dict.fromkeys([*state.labels, *found])))

    def _set_n_labels(self) -> None:
        self._session.change(
            n_labels=int(bounded(self.n_labels.value or "0", "The number of labels", 0, 100))
        )

    def _set_n_rows(self) -> None:
        self._panel._set_view(n_heat_rows=int(bounded(self.n_rows.value, "The number of rows", 2, 320)))

    def _use_organism(self) -> None:
        if name := self.organism.value.strip():
            self._load(lambda: load(name))
        else:
            self._session.change(annotations=None)

    def read_sets(self, path: Path) -> None:
        """Use the gene sets of a GMT file, or add any other file of annotations to those that are loaded."""
        if is_gmt(path):
            self._panel._attempt(
                lambda: self._session.change(gene_sets=Attachment(path.name, tl.read_gmt(path)))
            )
            return
        earlier = self._session.state.annotations
        organism = earlier.content.organism if earlier else None
        self._load(lambda: resolve([*([earlier.content] if earlier else []), load(organism, files=path)]))

    def _load(self, loader: Callable[[], Annotations]) -> None:
        def quietly() -> Annotations:
            with silenced():  # The result's checks repeat each warning.
                return loader()

        def use(loaded: Annotations) -> None:
            self._session.change(annotations=Attachment(", ".join(loaded.sources["source"].unique()), loaded))

        self.lane.submit(quietly, use, "Loading annotations")

    def _use_terms(self) -> None:
        if column := self.terms.value:
            sets = tl.annotation_sets(self._session.state.processed, column)
            self._session.change(gene_sets=Attachment(column, sets))

    def offer_comparisons(self, state: State) -> None:
        """List the other questions, once the result is there."""
        labels = [
            (label, label) for label, each in questions_of(state.result).items() if each.kind != "overall"
        ]
        offer(self.against, [("The most alike", ""), *labels], state.view.against)

    def sync(self, state: State) -> None:
        """Move the controls to match the state."""
        view, sets = state.view, state.gene_sets
        self.n_labels.value, self.n_rows.value = str(state.n_labels), str(view.n_heat_rows)
        self.cluster.value, self.direction.value = view.cluster_samples, view.direction
        self.set_method.value = view.set_method
        show_if(self._chosen, state.labels)
        show_if(self._for_own_sets, sets)
        show_if(self.set_chart, sets or state.annotations)
        if state.annotations is not self._annotations:  # A name that is being loaded stays in its box.
            self._annotations = state.annotations
            self.organism.value = state.annotations.content.organism or "" if state.annotations else ""
            set_text(
                self._sources, f"From {state.annotations.name}." if state.annotations else _ABOUT_DOWNLOAD
            )
        set_text(self._sets_name, f"{len(sets.content):,} sets from {sets.name}." if sets else "")
        if state.data is None:
            return
        self.adjusted.value, self.pattern.value = view.adjusted, view.pattern
        show_if(self.adjusted, state.can_adjust)
        show_if(self.against, view.pattern == "Two comparisons")
        has_kinases = state.annotations and state.raw.level == "site"
        offer(self.set_chart, _SET_CHARTS if has_kinases else _SET_CHARTS[:2], view.set_chart)
        features, sheet = state.raw.features, state.raw.samples.drop(columns="group", errors="ignore")
        rows = features.reindex(state.labels[:_NAMED_LABELS])
        more = len(state.labels) - len(rows)
        named = ", ".join(protein_labels(rows.index, rows))
        set_text(self._labelled, f"{named} and {more} more" if more else named)
        repeating = [name for name in sheet if len(sheet) / 6 <= sheet[name].nunique() < len(sheet)]
        offer(self.pair_by, [("Nothing", ""), *((name, name) for name in repeating)], figures.pairing(state))
        show_if(self.pair_by, repeating)
        terms = [name for name in features if features[name].dtype.kind == "O" and name not in _NO_TERMS]
        offer(self.terms, [("", ""), *((name, name) for name in terms)], sets.name if sets else "")
        show_if(self.terms, terms)
