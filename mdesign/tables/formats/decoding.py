"""From a user's file to bytes, and from bytes to text."""

import codecs
import re
import sys
from pathlib import Path

from mdesign.doubt import Doubt
from mdesign.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NAME_IT = (
    "Save the file as UTF-8, or name its code page with --encoding (cp1250 Central European, "
    "cp1251 Cyrillic, cp1252 Western, cp932 Japanese)."
)
# Western text has no long runs of accents, and no symbols inside words.
_NOT_WESTERN = re.compile(
    "[\xc0-\xff]{4}|(?<![A-Za-z])[\xc0-\xff]{2,}(?![A-Za-z\xc0-\xff])|[^\\W\\d][\x80-\x9f\xa1-\xb3\xb6-\xbf\u0192\u02c6\u02dc\u201a\u201e\u2020\u2021\u2030][^\\W\\d]"
)


def read_bytes(path: str | Path) -> bytes:
    """Return the file's bytes, or those of standard input if the path is `-`."""
    if str(path) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(
                "'-' means standard input, but nothing is piped in. Pipe a table, or name a file."
            )
        return sys.stdin.buffer.read()
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def decode(
    data: bytes, name: str, encoding: str | None = None, remedy: str = _NAME_IT
) -> tuple[str, Doubt | None]:
    """Return the text, and a warning if its encoding had to be assumed."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_wide(data) or "utf-8"
    warning = None
    try:
        text = data.decode(codec)
    except LookupError:
        raise InputError(f"--encoding {codec} is unknown. Try utf-8, utf-16, cp1252 or cp1250.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        text = data.decode("cp1252", errors="replace")
        if (
            marked
            or codec != "utf-8"
            or encoding
            or "\ufffd" in text
            or _NOT_WESTERN.search(text)
            or _is_mixed(data)
        ):
            raise InputError(f"{name}, line {line}: this is not {codec} text. {remedy}") from None
        sample = re.findall(r"\w*[^\x00-\x7f]\w*", text)[0]
        warning = Doubt(
            "encoding",
            f"{name} is not UTF-8 and was read as cp1252. If '{sample}' is misspelt, set --encoding.",
        )
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not a text table. Save it as CSV or .xlsx.")
    return text, warning


def _unmarked_wide(data: bytes) -> str | None:
    head = data[:400]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    return "utf-16-be" if head[0::2].count(0) > len(head) / 4 else None


def _is_mixed(data: bytes) -> bool:
    """Say whether part is UTF-8, as when two files were joined, so that no one code page reads it all."""
    return re.search(rb"[\xc3-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]", data) is not None
