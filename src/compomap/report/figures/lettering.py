"""Fonts for the letters of a user's names that the figures' own font lacks."""

from collections.abc import Iterator
from contextlib import suppress

from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, fontManager, get_font
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def add_fallback_fonts(figure: Figure) -> None:
    """Give each text the further fonts that it needs, as far as any are installed."""
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            own = get_font(findfont(text.get_fontproperties()))
            missing = {letter for letter in text.get_text() if not own.get_char_index(ord(letter))} - {"\n"}
            text.set_fontfamily([*text.get_fontfamily(), *_families_with(missing)])


def _families_with(letters: set[str]) -> Iterator[str]:
    """Yield fonts until they have all `letters`. Matplotlib's own come first, since they are on every machine."""
    upright = (entry for entry in fontManager.ttflist if entry.style == "normal")
    for entry in sorted(upright, key=lambda entry: ("DejaVu" not in entry.name, entry.name, entry.fname)):
        if not letters:
            return
        if entry.name.startswith("Last Resort"):  # it has a box for every letter
            continue
        with suppress(OSError, RuntimeError):  # Matplotlib's list may name a font that has since been removed
            font = FT2Font(entry.fname)
            if found := {letter for letter in letters if font.get_char_index(ord(letter))}:
                letters = letters - found
                yield entry.name
