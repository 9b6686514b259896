"""Figures in one style. Text from a feed stays text, and the same data gives the same bytes."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from transitplan_core.notices import Notice
from transitplan_core.report.terminal import printable


class Palette:
    """The colours of every figure: dark, mid and light, so that they differ in greyscale too."""

    EXPRESS, LOCAL, MUTED = "#8c1515", "#3d8fc9", "#9a9a9a"


_FALLBACKS = (
    *("Noto Sans CJK JP", "Noto Sans JP", "Hiragino Sans", "Yu Gothic", "Meiryo", "Malgun Gothic"),
    *("Microsoft YaHei", "IPAexGothic", "IPAGothic", "Droid Sans Fallback", "Arial Unicode MS"),
    *("Noto Sans Thai", "Noto Sans Devanagari", "Noto Sans Kannada", "Nirmala UI"),
)
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


@cache
def _families() -> list[str]:
    """DejaVu, and then the installed fonts for other scripts, however new they are."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in sorted(set(font_manager.findSystemFonts()) - known):
        if "CJK" in path or "ipa" in path.lower():
            font_manager.fontManager.addfont(path)
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(name for name in _FALLBACKS if name in installed), "sans-serif"]


def _style(salt: str = "transitplan") -> Any:
    return matplotlib.rc_context(
        {
            "font.family": _families(),
            "font.size": 9,
            "text.parse_math": False,
            "text.usetex": False,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlelocation": "left",
            "legend.frameon": False,
            "svg.fonttype": "none",
            "svg.hashsalt": salt,
        }
    )


@contextmanager
def figure(width: float, height: float) -> Iterator[Figure]:
    """Start a drawing in the reports' style, which holds only inside the `with` block.

    Args:
        width: In inches, as is `height`.

    Yields:
        An empty matplotlib figure.
    """
    with _style():
        yield Figure((width, height), layout="constrained")


def short_name(name: str, width: int = 28) -> str:
    """Fit a name to an axis.

    Args:
        name: As the feed has it.
        width: The most characters.

    Returns:
        The name, cut to that width and without control characters.
    """
    name = printable(name)
    return name if len(name) <= width else name[: width - 1].rstrip() + "…"


def render(drawing: Figure, kind: str, salt: str = "transitplan") -> tuple[bytes, list[str]]:
    """A figure as `svg`, `png` or `pdf`, and a warning if some of its text has no font.

    Args:
        salt: Makes an SVG's ids differ from those of another on the same page.
    """
    output, fonts = io.BytesIO(), logging.getLogger("matplotlib.font_manager")
    level = fonts.level
    with _style(salt), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fonts.setLevel(logging.ERROR)  # a fallback font need not have every weight
        try:
            for text in drawing.findobj(Text):
                text.set_text("\n".join(map(printable, text.get_text().split("\n"))))
            drawing.savefig(output, format=kind, dpi=130, metadata=_UNDATED[kind])
        finally:
            fonts.setLevel(level)
    missing = kind != "svg" and any("missing from" in str(each.message) for each in caught)
    if not missing:
        return output.getvalue(), []
    advice = Notice(
        "missing-font",
        "No installed font has some letters of the names. Install Noto Sans for that script, "
        "or use SVG.",
        "note",
    )
    return output.getvalue(), [advice]
