"""Fonts for the characters that Matplotlib's own lacks, such as Chinese ones."""

from __future__ import annotations

import warnings

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from steadysweep.output.plots.lettering import DOLLAR

_MOST_NAMED = 12  # characters, in a warning


def find_fonts(figure: Figure) -> None:
    """Give each text an installed font with the characters that ours lacks, or warn of them."""
    ours = font_manager.findfont(font_manager.FontProperties())
    symbols = font_manager.findfont(font_manager.FontProperties(family=["STIXGeneral"]))
    lost: dict[str, None] = {}
    lost_in_tex: dict[str, None] = {}
    for text in figure.findobj(Text):
        parts = DOLLAR.split(text.get_text())
        # TeX falls back on the STIX fonts, and on no other.
        lost_in_tex |= dict.fromkeys(_lacking(symbols, _lacking(ours, "".join(parts[1::2]))))
        if not (missing := _lacking(ours, "".join(parts[::2]))):
            continue
        if family := _family_with(missing):
            # A text with TeX in it is set in its first font alone.
            first = [] if DOLLAR.search(text.get_text()) else text.get_fontfamily()
            text.set_fontfamily([*first, family])
        else:
            lost |= dict.fromkeys(missing)
    if lost_in_tex:
        warnings.warn(
            f"TeX has no characters {''.join(lost_in_tex)[:_MOST_NAMED]}, so the picture shows "
            "other signs for them. Write them outside the dollars.",
            stacklevel=4,
        )
    if lost:
        warnings.warn(
            f"no installed font has the characters {''.join(lost)[:_MOST_NAMED]}, so the picture "
            "shows boxes for them. Install one that does, such as Noto Sans CJK, and delete "
            "Matplotlib's font cache; or give other text with --label and --title.",
            stacklevel=4,
        )


def _lacking(font_file: str, text: str) -> str:
    font = font_manager.get_font(font_file)
    return "".join(c for c in text if not c.isspace() and not font.get_char_index(ord(c)))


def _family_with(characters: str) -> str | None:
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name):
        # A last-resort font has a box for every character.
        if entry.style != "normal" or "lastresort" in entry.name.lower().replace(" ", ""):
            continue
        try:
            if not _lacking(entry.fname, characters):
                return entry.name
        except (OSError, RuntimeError):  # removed or damaged since Matplotlib listed it
            continue
    return None
