"""This module fills the report's template. All text is escaped, and the one script that may run is the viewer."""

import base64
import hashlib
from dataclasses import dataclass, field
from functools import cache, partial
from importlib import resources
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from physrel.case.labels import kind_label
from physrel.case.outcome import Outcome
from physrel.report.answers import Answer
from physrel.report.page import first_screen, tables
from physrel.report.page.conditions import conditions
from physrel.report.verdicts import verdicts
from physrel.result import VERIFICATIONS

if TYPE_CHECKING:
    import jinja2

MAX_ROWS_SHOWN = 12
MAX_CONDITIONS_SHOWN = 4
MAX_VIEWS = 4
# The figures and the views share this many characters, which leaves room for the text within 15 MB.
BUDGET = 13_000_000
MAX_FIGURE_BUDGET, MAX_VIEW_BUDGET = 10_000_000, 9_000_000
# A word up to this length is never broken.
_SHORT_WORD = 19
# An image is its title, and its PNG in base64 under "data".
Image = dict[str, str]


@dataclass
class Section:
    """This is an analysis in the report.

    `shared` plots hold all variants, `own` figures are the `main` variant's, and `others` has one for each other.
    """

    answer: Answer
    main: str
    shared: list[Image] = field(default_factory=list)
    own: list[Image] = field(default_factory=list)
    others: dict[str, Image] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)
    views: list[tuple[str, dict[str, Any]]] = field(default_factory=list)

    @property
    def title(self) -> str:
        kind = kind_label(self.answer.kind or "study")
        return kind if self.answer.kind in ("", self.answer.name) else f"{kind} ({self.answer.name})"


def render(
    outcome: Outcome,
    facts: dict[str, Any],
    focus: first_screen.Focus,
    sections: list[Section],
    models: list[dict[str, Any]],
    picture: Image | None,
) -> str:
    used = _fit_figures(picture, sections, models)
    _add_views(outcome, sections, min(BUDGET - used, MAX_VIEW_BUDGET))
    script = _asset("surface.js") + _asset("viewer.js") if any(section.views for section in sections) else ""
    unverified = [one["subject"] for one in facts["provenance"]["sources"] if one["verification"] == "unverified"]
    return template().render(
        facts=facts,
        verdicts=verdicts(outcome),
        key_figures=first_screen.key_figures(outcome, focus),
        conditions=conditions(outcome.case.trees[focus.variant], focus.variant),
        in_words=partial(first_screen.statement_in_words, outcome),
        variant=focus.variant,
        picture=picture,
        warnings=first_screen.grouped_warnings(facts["warnings"], unverified),
        sections=sections,
        models=models,
        case_text=outcome.case.text,
        verifications=VERIFICATIONS,
        max_conditions=MAX_CONDITIONS_SHOWN,
        max_rows=MAX_ROWS_SHOWN,
        style=Markup(_asset("style.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _fit_figures(picture: Image | None, sections: list[Section], models: list[dict[str, Any]]) -> int:
    """Drop the data of the least important images that are past the budget, and return the size of the others."""
    images = [picture] if picture else []
    images += [image for model in models[:1] for image in model["figures"]]
    images += [image for section in sections for image in section.shared + section.own]
    images += [image for section in sections for image in section.others.values()]
    images += [model["figures"][-1] for model in models[1:]]
    used = 0
    for image in images:
        if used + len(image["data"]) > MAX_FIGURE_BUDGET:
            del image["data"]
        else:
            used += len(image["data"])
    return used


def _add_views(outcome: Outcome, sections: list[Section], budget: int) -> None:
    wanted = [
        (section, name, fields)
        for section in sections
        for name, fields in section.answer.results[section.main].fields.items()
    ][:MAX_VIEWS]
    for section, name, fields in wanted:
        from physrel.report.page.scenes import scene  # a life fit loads no mesh code

        result = section.answer.results[section.main]
        models = (outcome.case.models.get(task.variant) for task, own in outcome.finished() if own is result)
        materials = [part.name for part in model.parts] if (model := next(models, None)) else []
        if made := scene(fields, materials, budget // len(wanted)):
            subject = name.replace("_", " ").replace("local model", "submodel")
            section.views.append((f"{'View' if made['flat'] else '3D view'}: {subject}", made))


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def template() -> "jinja2.Template":
    import jinja2  # this comes late, so that the figures can be begun first

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {name: getattr(tables, name) for name in ("metric_tables", "method_tables", "text_tables")}
    environment.filters["unbroken"] = lambda text: len(text) <= _SHORT_WORD
    environment.filters["short"] = lambda text: max(map(len, text.split()), default=0) <= _SHORT_WORD
    return environment.get_template("report.html.jinja")
