"""This module writes an outcome to its folder: the summary, the report, and the figures, tables and fields."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

from physrel.analyses.common.model_views import describe_model, model_pictures
from physrel.case.outcome import Outcome, label
from physrel.report import summary
from physrel.report.answers import Answer
from physrel.report.exports import FileNames, write_csv, write_json, write_vtu
from physrel.report.folder import SUMMARY, replacing
from physrel.report.page.first_screen import Focus, focus_of, key_picture
from physrel.report.page.rendering import Image, Section, render, template
from physrel.report.plotting import draw
from physrel.report.shared_plots import shared_plots
from physrel.result import Figure, Result

REPORT = "report.html"
POINTS = "study.csv"
# Tables and fields are written for every variant, figures for this many of each analysis.
MAX_DRAWN = 12


class Plotters(Protocol):
    """Plotters take figures to their PNG images, and may `begin` on them while this process does other work."""

    def begin(self, items: list[Figure]) -> None: ...

    def map(self, items: list[Figure]) -> list[bytes]: ...


# The pictures of models that were made already, by variant.
Pictures = Mapping[str, Mapping[str, Figure]]


class _Files:
    def __init__(self, folder: Path, plotters: Plotters | None) -> None:
        self._folder, self._names, self._plotters = folder, FileNames(), plotters
        self.written = [SUMMARY, REPORT]
        self._undrawn: list[tuple[Figure, Path, Image]] = []

    def path(self, folder: str, words: list[str], suffix: str) -> Path:
        self.written.append(self._names.new(folder, words, suffix))
        (self._folder / folder).mkdir(exist_ok=True)
        return self._folder / self.written[-1]

    def figures(self, words: list[str], figures: Mapping[str, Figure]) -> dict[str, Image]:
        """The images get their data from `write_images`."""
        if self._plotters:
            self._plotters.begin(list(figures.values()))
        images = {name: {"title": figure.title} for name, figure in figures.items()}
        self._undrawn += [
            (figure, self.path("figures", [*words, name], ".png"), images[name]) for name, figure in figures.items()
        ]
        return images

    def write_images(self) -> None:
        figures = [figure for figure, _, _ in self._undrawn]
        images = self._plotters.map(figures) if self._plotters else map(draw, figures)
        for (_, path, entry), image in zip(self._undrawn, images, strict=True):
            path.write_bytes(image)
            entry["data"] = base64.b64encode(image).decode()

    def data(self, words: list[str], result: Result) -> None:
        for name, table in result.tables.items():
            write_csv(self.path("tables", [*words, name], ".csv"), table)
        for name, fields in result.fields.items():
            write_vtu(self.path("fields", [*words, name], ".vtu"), fields)
        for name, document in result.documents.items():
            write_json(self.path("documents", [*words, name], ".json"), document)


def write_results(
    outcome: Outcome, folder: Path, plotters: Plotters | None = None, pictures: Pictures | None = None
) -> None:
    facts, focus = summary.summarise(outcome), focus_of(outcome)
    with replacing(folder) as staging:
        files, opening, picture, sections = _Files(staging, plotters), key_picture(focus), None, []
        models = _models(outcome, focus, files, pictures or {})
        for answer in focus.answers:
            section, taken = _section(answer, focus, files, opening[1] if opening and opening[0] == answer.name else "")
            sections.append(section)
            picture = picture or taken
        template()  # which is compiled while the figures are drawn
        files.write_images()
        if outcome.points:
            write_csv(staging / POINTS, outcome.points)
            files.written.append(POINTS)
        page = render(outcome, facts, focus, sections, models, picture)
        (staging / REPORT).write_text(page, encoding="utf-8", errors="replace")
        facts["provenance"]["outputs"] = files.written
        write_json(staging / SUMMARY, facts)


def _models(outcome: Outcome, focus: Focus, files: _Files, pictures: Pictures) -> list[dict[str, Any]]:
    """Return each distinct model with its pictures, and that of the focus variant first."""
    sharing: dict[Any, list[str]] = {}
    for variant, model in outcome.case.models.items():
        sharing.setdefault(model.domain, []).append(variant)
    return [
        {
            "variants": ", ".join(map(label, variants)),
            "figures": list(files.figures([variants[0]], pictures.get(variants[0]) or model_pictures(model)).values()),
            "description": describe_model(model),
        }
        for variants in sorted(sharing.values(), key=lambda variants: focus.variant not in variants)[:MAX_DRAWN]
        for model in [outcome.case.models[variants[0]]]
    ]


def _section(answer: Answer, focus: Focus, files: _Files, opening: str) -> tuple[Section, Image | None]:
    """Write an analysis's files. Return its section, and the figure named `opening`, which the first screen takes."""
    section, start = Section(answer, focus.main(answer)), len(files.written)
    shared, own = files.figures([answer.name], shared_plots(answer.results, section.main)), {}
    for index, (variants, result) in enumerate(answer.results.items()):
        words = [answer.name, variants if len(answer.results) > 1 else ""]
        drawn = files.figures(words, result.figures) if index < MAX_DRAWN or variants == section.main else {}
        files.data(words, result)
        unshared = {name: image for name, image in drawn.items() if name not in shared}
        if variants == section.main:
            own = unshared
        elif unshared:
            section.others[variants] = next(iter(unshared.values()))
    picture = shared.pop(opening, None) or own.pop(opening, None)
    section.shared, section.own, section.files = list(shared.values()), list(own.values()), files.written[start:]
    return section, picture
