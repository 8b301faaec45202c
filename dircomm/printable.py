"""Users' text made safe to show in a terminal or a log."""

import unicodedata

# Controls, invisible formatting such as a right-to-left override, lone surrogates and line breaks.
_HIDDEN = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})
_JOINERS = "\u200c\u200d"  # part of ordinary spelling in Persian, Indic scripts and emoji


def printable(text: str) -> str:
    r"""Spell out the characters that could move the cursor, recolour, reorder or hide text.

    >>> print(printable("Zoë\x1b[2J\n"))
    Zoë\x1b[2J\n

    Square brackets stay, so give the result to Rich as `Text`, never as markup.
    """
    return text if text.isprintable() else "".join(map(_visible, text))


def _visible(character: str) -> str:
    hidden = unicodedata.category(character) in _HIDDEN and character not in _JOINERS
    return character.encode("unicode_escape").decode() if hidden else character
