"""The one place where users' files become text, whatever their encoding and line ends."""

import codecs
from pathlib import Path

from hpcopt.errors import InputError
from hpcopt.formats.quantities import byte_size

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_bytes(path: Path, max_bytes: int, first: int = -1) -> bytes:
    """The file's content, or its `first` bytes."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is {'a folder, ' if path.is_dir() else ''}not a regular file.")
        size = path.stat().st_size
        if size > max_bytes:
            raise InputError(f"{path}: the file has {byte_size(size)}, and the limit is {byte_size(max_bytes)}.")
        with path.open("rb") as file:
            return file.read(first)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text with "\\n" line ends."""
    raw = read_bytes(path, max_bytes)
    if raw.startswith(_WORKBOOKS):
        raise InputError(f"{path}: this is a workbook or an archive, not text. Save it as CSV.")
    try:
        text = _decode(raw).rstrip("\x1a\0")
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: the {error.encoding} text is cut short or damaged at byte {error.start}.") from None
    if "\0" in text:
        raise InputError(f"{path}: this is a binary file, not text.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def is_in_code_page(path: Path) -> bool:
    """Whether a file that `read_text` accepts has one byte for each character, and is not ASCII."""
    raw = path.read_bytes()
    return not raw.isascii() and len(_decode(raw)) == len(raw)


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    head = raw[:2000]
    for zeros, others, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and 0 not in others:
            return raw.decode(encoding)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        # Numbers and column names are ASCII in every code page; Windows' western one covers ° and µ.
        return raw.decode("cp1252", errors="replace")
