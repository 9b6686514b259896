"""One self-contained HTML page, made of sections."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from itertools import count
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from transitplan_core.report.terminal import printable


@dataclass(frozen=True)
class Section:
    """A part of a report.

    Attributes:
        parts: Each is a string (a paragraph), a DataFrame (a table), a matplotlib figure, a dict
            (labelled facts), or another `Section`, which is folded until it is opened. All text
            is escaped, except a `markupsafe.Markup`.
        order: Sections are sorted by this. The built-in ones run from 10 to 90.
    """

    title: str
    parts: Sequence[Any]
    order: int = 75


def render_page(title: str, subtitle: str, sections: Iterable[Section]) -> str:
    """Make a page that has no script, and loads nothing.

    Args:
        title: Its heading.
        subtitle: The line under that.
        sections: In any order; each says where it belongs.

    Returns:
        The HTML.
    """
    from transitplan_core.report.figures import render

    numbers = count()

    def svg(drawing: Any) -> Markup:
        number = next(numbers)
        text = render(drawing, "svg", salt=str(number))[0].decode()
        text = re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], flags=re.S)
        return Markup(re.sub(r'<g id="[^"]*"', "<g", text))

    environment = jinja2.Environment(
        autoescape=True, finalize=_text, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["svg"] = svg
    environment.tests["section"] = lambda part: isinstance(part, Section)
    environment.tests["table"] = lambda part: isinstance(part, pd.DataFrame)
    environment.tests["figures"] = _is_figures
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.render(
        title=title, subtitle=subtitle, sections=sorted(sections, key=lambda s: s.order)
    )


def _text(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:,.6g}" if abs(value) < 1e5 else f"{value:,.0f}"
    return value if isinstance(value, Markup) else printable(value)


def _is_figures(column: "pd.Series[Any]") -> bool:
    """Whether a column holds mostly numbers or times, and so lines up on the right."""
    cells = [text for text in map(str, column) if text]
    figures = [text for text in cells if re.fullmatch(r"[-+\d.,:%|·eE ]*(s|min)?", text)]
    return len(figures) >= 0.75 * len(cells)
