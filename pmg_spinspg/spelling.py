"""Plain spellings of the symbols that a stream's encoding lacks, such as ∞ and μ in cp1252."""

import codecs
import locale
import sys
import unicodedata

# The name of the error handler, for `str.encode` and for streams.
PLAIN = "pmg_spinspg.plain"

_SPELLINGS = {
    "∞": "inf",
    "°": " deg",
    "×": "x",
    "·": ".",
    "−": "-",
    "–": "-",
    "—": "--",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "→": "->",
    "′": "'",
    "∥": "||",
    "‖": "||",
    "⊥": "perp",
    "√": "sqrt",
    "⁄": "/",
}


def _spelling(character: str) -> str:
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and words[-2] == "LETTER":
        name = words[-1].replace("LAMDA", "LAMBDA")
        return name.capitalize() if "CAPITAL" in words else name.lower()
    # This takes Å to A, ₃ to 3 and ½ to 1/2.
    parts = unicodedata.normalize("NFKD", character)
    bare = "".join(_SPELLINGS.get(part, part) for part in parts if not unicodedata.combining(part))
    return bare if bare and bare.isascii() else character.encode("unicode_escape").decode()


def _respell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


codecs.register_error(PLAIN, _respell)


def printable_here(text: str) -> str:
    """The text, respelled where standard output or a newly opened file could not hold it."""
    if text.isascii():
        return text
    for encoding in {getattr(sys.stdout, "encoding", None), locale.getpreferredencoding(False)}:
        if isinstance(encoding, str):
            text = text.encode(encoding, PLAIN).decode(encoding)
    return text
