"""Writes files whole or not at all, so that a crash or a full disk damages nothing."""

import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from omsdp.core.errors import InputError

Content = str | bytes | Iterable[str]
"""Text is written as UTF-8 with its line ends unchanged; large text may come in pieces."""

_DRAFT = re.compile(r"\.omsdp-(\d{1,9})-[0-9a-f]{8}\.tmp")


def write_file(path: Path, content: Content) -> None:
    """Replace one file. An OSError names ``path``, which then holds what it held before."""
    write_files({path: content})


def write_files(contents: Mapping[Path, Content]) -> None:
    """Replace several files, in order, but only once all of them are safely on the disk."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            with _naming(path):
                if path.exists() and not path.is_file():  # a pipe or a device is never replaced
                    _fill(path, content)
                    continue
                name = f".omsdp-{os.getpid()}-{secrets.token_hex(4)}.tmp"
                drafts[path] = _behind_links(path).with_name(name)
                _fill(drafts[path], content)
                with suppress(OSError):
                    shutil.copymode(path, drafts[path])
        for path, draft in drafts.items():
            with _naming(path):
                os.replace(draft, _behind_links(path))
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def prepare_folder(folder: Path) -> None:
    """Make a folder, or raise InputError now, before any work, if it cannot take files."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except FileExistsError:
        raise InputError("is a file, not a folder", file=str(folder)) from None
    except OSError as error:
        raise InputError(f"cannot write there ({error.strerror})", file=str(folder)) from None


def remove_drafts(folder: Path) -> None:
    """Remove the unfinished files of writers that were killed."""
    import psutil

    for path in folder.glob(".omsdp-*.tmp"):
        draft = _DRAFT.fullmatch(path.name)
        if draft and not psutil.pid_exists(int(draft[1])):
            with suppress(OSError):
                path.unlink()


def _fill(path: Path, content: Content) -> None:
    with path.open("wb") as stream:
        for piece in [content] if isinstance(content, str | bytes) else content:
            stream.write(piece if isinstance(piece, bytes) else piece.encode(errors="replace"))
        stream.flush()
        if path.is_file():
            os.fsync(stream.fileno())


def _behind_links(path: Path) -> Path:
    return Path(os.path.realpath(path))


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Report a failure under the name that the user knows, not the draft's."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, f"cannot be written ({error.strerror})", str(path)) from None
