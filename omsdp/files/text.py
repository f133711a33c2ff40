"""Files as bytes and as text, whatever their encoding and line ends."""

import codecs
import stat
from pathlib import Path

from omsdp.core.errors import InputError
from omsdp.core.options import format_bytes


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most ``limit`` bytes."""
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise InputError("is a folder, not a file")
        with path.open("rb") as stream:
            content = stream.read(limit + 1)
    except FileNotFoundError:
        raise InputError("no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({getattr(error, 'strerror', error)})") from None
    if len(content) > limit:
        raise InputError(f"is larger than the limit of {format_bytes(limit)}")
    return content


def decode(content: bytes) -> tuple[str, str]:
    """The text with plain line ends, and the name of its encoding."""
    name = (
        "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    )
    return content.decode(name, "replace").replace("\r\n", "\n").replace("\r", "\n"), name
