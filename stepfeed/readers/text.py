"""Text files in any usual encoding."""

import codecs
import re
import stat
from os import PathLike
from pathlib import Path

from stepfeed.errors import InputError

MAX_BYTES = 500_000_000

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_OTHER_SCRIPTS = ["cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]


def read_text(path: str | PathLike[str], encoding: str | None = None) -> str:
    """The file's text, without a byte-order mark and with every line ending in a line feed."""
    return decode(read_bytes(path), path, encoding)


def read_bytes(path: str | PathLike[str]) -> bytes:
    """The content of an ordinary file of at most `MAX_BYTES`."""
    try:
        status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("This is a folder, not a file.", "Name a file inside it.", file=path)
        if not stat.S_ISREG(status.st_mode):
            raise InputError("This is not an ordinary file.", "Save the data to a file and name that.", file=path)
        if status.st_size > MAX_BYTES:
            cause = f"The file holds {status.st_size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:,.0f} MB."
            raise InputError(cause, "Export fewer columns or a shorter period.", file=path)
        return Path(path).read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError("There is no such file.", "Check its name and its folder.", file=path) from None
    except (OSError, ValueError) as error:
        cause = f"The file cannot be read ({getattr(error, 'strerror', None) or error})."
        raise InputError(cause, "Check its name, and close any program that holds it open.", file=path) from None


def decode(data: bytes, file: str | PathLike[str], encoding: str | None = None) -> str:
    """The text in a file's bytes. A byte-order mark outranks `encoding`."""
    declared = next((name for mark, name in _MARKS if data.startswith(mark)), None) or encoding or _wide(data)
    try:
        text = data.decode(declared or "utf-8")
    except LookupError:
        raise InputError(f"'{encoding}' is not an encoding.", "Try 'utf-8' or 'cp1252'.", file=file) from None
    except UnicodeError:
        if declared not in (None, "utf-8") or encoding:
            raise InputError(f"The file is not valid {declared} text.", "Save it again as UTF-8.", file=file) from None
        text = _mixed_or_legacy(data.removeprefix(codecs.BOM_UTF8))
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        # Loggers leave zero bytes at the edge of a line after a power cut. Elsewhere they must stay visible.
        text = re.sub(r"(?<![^\r\n])\x00|\x00(?![^\r\n])", "", re.sub(r"\x00+", "\x00", text))
    if len(_CONTROL.findall(text, 0, 4096)) > min(3, len(text) // 20):
        raise InputError("This is a binary file, not text.", "Save it as plain text in UTF-8.", file=file)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\x00", "\ufffd")


def _mixed_or_legacy(data: bytes) -> str:
    """Text in a code page, or in UTF-8 to which another program has added lines."""
    first = next(line for line in data.splitlines() if not line.isascii())
    code_page = _code_page(data[:65536])
    if code_page != "cp1252" or not re.search(rb"[\xc2\xc3][\x80-\xbf]", first):
        return data.decode(code_page, errors="replace")
    text = data.decode("utf-8", errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode(code_page, "replace"), text)


def _wide(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, told by where Latin letters leave zero bytes."""
    head = data[:1024]
    zeros = tuple(head[place::4].count(0) > 0.7 * len(head[place::4]) for place in range(4))
    layouts = {
        (0, 1, 1, 1): "utf-32-le",
        (1, 1, 1, 0): "utf-32-be",
        (0, 1, 0, 1): "utf-16-le",
        (1, 0, 1, 0): "utf-16-be",
    }
    return layouts.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _code_page(head: bytes) -> str:
    """Statistics fail on a few accents among numbers, so the degree sign and the cube decide first."""
    if re.search(rb"[\x80-\xff]{4}", re.sub(rb"[\xc2\xc3][\x80-\xbf]", b"", head)):
        from charset_normalizer import from_bytes

        words = b"\n".join(line for line in head.splitlines() if not line.isascii())
        if best := from_bytes(words, cp_isolation=["cp1252", *_OTHER_SCRIPTS]).best():
            return best.encoding
    if re.search(rb"\xf8 ?[CF]\b|\bm\xfc/", head):
        return "cp850"
    if re.search(rb"\xa1 ?[CF]\b", head):
        return "mac_roman"
    if re.search(rb"\xa1\xe6|\xa1\xe3[CF]", head):
        return "gb18030"
    return "cp932" if re.search(rb"\x81\x8e|\x81\x8b[CF]", head) else "cp1252"
