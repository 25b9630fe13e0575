"""From bytes to text."""

import codecs
import re
from collections.abc import Iterable

from gasis_jax.errors import InputError
from gasis_jax.io.options import option

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A code page cannot be told from the bytes. It matters only if such a byte reaches a label, so
# until then this non-character stands in for it.
_UNDECODED = "\ufdd0"


def decode(data: bytes, encoding: str | None) -> str:
    """The text, with "\\n" for every line end. Pass what is kept of it through `check_decoded`."""
    marked = encoding or _marked_encoding(data)
    try:
        text = data.decode(marked or "utf-8")
    except (UnicodeError, LookupError):
        if marked and (encoding or "utf" in marked.lower()):
            raise InputError(
                f"It is not valid {marked} text. Name its encoding, as with {option('encoding', 'cp1252')}."
            ) from None
        text = data.decode("utf-8", "replace").replace("\ufffd", _UNDECODED)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"Line {line} holds a NUL byte, so this is no text file. Export it again, as CSV.")
    text = text.replace("\ufeff", "").removesuffix("\x1a")  # marks recur where files were joined
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError("It is empty. Check that it is the right file.")
    return text


def check_decoded(texts: Iterable[str]) -> None:
    """Refuse texts whose letters depend on a code page that the file does not name."""
    for text in texts:
        if _UNDECODED in text:
            raise InputError(
                f"It is not UTF-8, so {text.replace(_UNDECODED, '?')!r:.40} is in doubt. Name its code "
                f"page: for Windows in Western Europe and the Americas, {option('encoding', 'cp1252')}."
            )


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if declared := re.match(rb"<\?xml[^>]*encoding=[\"']([\w-]+)", data):
        # A declaration that reads as ASCII cannot be in UTF-16, whatever it says.
        return None if declared[1].lower().startswith(b"utf") else declared[1].decode()
    if re.match(rb"([^\0]\0){3}", data):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){3}", data) else None
