"""Files as bytes and as text, whatever their encoding and line ends."""

import codecs
import gzip
import io
import re
import stat
import zlib
from collections.abc import Collection
from pathlib import Path

from omsdp.core.errors import InputError, shorten, suggest
from omsdp.core.options import format_bytes

MAX_TEXT_BYTES = 64_000_000
"""For a problem file, a preset or a list of expressions."""

_BLOCK = 1 << 24
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1254",
    "cp1255", "cp1256", "cp1257", "cp874", "mac_roman", "cp850",
)  # fmt: skip
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file, unpacked if it is gzipped, of at most ``limit`` bytes."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("is a folder, not a file")
        if status.st_size > limit:
            raise _too_large(limit)
        with path.open("rb") as stream:
            content = _read_up_to(stream, limit)
        if content.startswith(b"\x1f\x8b"):
            return _read_up_to(gzip.GzipFile(fileobj=io.BytesIO(content)), limit)
        return content
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("no such file" + _similar_file(path)) from None
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise InputError(f"cannot be read ({getattr(error, 'strerror', None) or error})") from None


def _read_up_to(stream: io.BufferedIOBase, limit: int) -> bytes:
    """In blocks, because pipes and packed files do not tell their size."""
    blocks, size = [], 0
    while block := stream.read(_BLOCK):
        size += len(block)
        if size > limit:
            raise _too_large(limit)
        blocks.append(block)
    return b"".join(blocks)


def _too_large(limit: int) -> InputError:
    return InputError(f"is larger than the limit of {format_bytes(limit)}")


def _similar_file(path: Path) -> str:
    try:
        hint = suggest(path.name, [other.name for other in path.parent.iterdir()][:2000])
    except OSError:
        return ""
    return f"; {hint}" if hint.endswith("?") else ""


def decode(
    content: bytes, encoding: str | None = None, words: Collection[str] = ()
) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if one had to be guessed.

    ``words`` are expected near the top; they tell code pages apart better than statistics do.
    """
    guess = None
    encoding = encoding or _wide_encoding(content)
    if encoding:
        text = _decode_as(content, encoding)
    else:
        try:
            text = content.decode()
        except UnicodeDecodeError:
            text, guess = _decode_legacy(content, words)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # a byte-order mark, and DOS's end of file
    top = text[:4096]
    if len(re.findall("[\x00-\x08\x0e-\x1a]", top)) > 4 + len(top) // 50:
        raise InputError("is not text, nor in any other format that omsdp reads")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\0", "").replace("\f", "")  # padding and page breaks
    return _unwrapped(text), guess


def _unwrapped(text: str) -> str:
    """Less a Markdown code fence, and // comments at the top. The lines keep their numbers."""
    opening = re.match(r"(?:\s*+(?:```|//).*\n){1,100}", text)
    if not opening:
        return text
    return "\n" * opening[0].count("\n") + text[opening.end() :].rstrip().removesuffix("```")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every digit and Latin letter.
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if abs(even - odd) > max(1, len(content[:400]) // 4):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        text = content.decode(encoding)
        text.encode()  # a few codecs let half a surrogate pair through
    except UnicodeError as error:
        raise InputError(f"is not {encoding} text ({error})") from None
    except (LookupError, ValueError):
        cause = f"unknown encoding {shorten(encoding)}; try utf-8, utf-16, cp1252 or shift_jis"
        raise InputError(cause, ("encoding",)) from None
    return text


def _decode_legacy(content: bytes, words: Collection[str]) -> tuple[str, str]:
    text = content.decode(errors="surrogateescape")
    start = max(0, re.split(rb"[\x80-\xff]", content, maxsplit=1)[0].rfind(b"\n"))
    cells = re.split(rb'[\r\n\t,;"]', content[start : start + 1_000_000])
    sample = b" ".join(cell for cell in cells if not cell.isascii())
    as_utf8 = sample.decode(errors="ignore")
    stray = len(sample) - len(as_utf8.encode())
    if sum(not letter.isascii() for letter in as_utf8) >= stray:
        mended = _UNDECODED.sub(
            lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text
        )
        return mended, "utf-8 mixed with cp1252"
    page = _guess_code_page(sample, [word.casefold() for word in words if not word.isascii()])
    return content.decode(page, "replace"), page


def _guess_code_page(sample: bytes, words: list[str]) -> str:
    for page in _CODE_PAGES if words else ():
        if any(word in sample.decode(page, "replace").casefold() for word in words):
            return page
    # Accents that stand alone or in pairs mean a Latin script, where statistics on a few place
    # names do worse than the commonest page.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"
