"""The folder that ``--out`` names: a JSON file for each result, and the files that go with it."""

import dataclasses
import hashlib
import json
import os
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from omsdp.batch.job import Finished, Job, Stamp, digest
from omsdp.core.result import Result, Status, Stop
from omsdp.files import certificates
from omsdp.files.atomic import prepare_folder, remove_drafts, write_files
from omsdp.files.problem.variation import written

MAX_STEM_BYTES = 160
_PROBLEM_SUFFIXES = (".yaml", ".yml")


class Store:
    """Saves results, and finds those that need not be solved again.

    A result is ``NAME.json``. Where that would take another problem's place, or that of a file
    that is not ours, it is ``NAME-HASH.json``, with a hash of the problem file's path.
    """

    def __init__(self, folder: Path) -> None:
        prepare_folder(folder)
        remove_drafts(folder)
        self.folder = folder
        self._stems: dict[str, str] = {}
        self._claimed: set[str] = set()
        # Letter case is ignored, as some file systems ignore it.
        self._present: defaultdict[str, list[str]] = defaultdict(list)
        for name in os.listdir(folder):
            for position in (index for index, mark in enumerate(name) if mark == "."):
                self._present[name[:position].casefold()].append(name)

    def path(self, job: Job) -> Path:
        """Where the job's result is saved. The first job to ask for a name gets it."""
        source = self._source(job)
        if source not in self._stems:
            plain = _stem(job).encode(errors="replace")[:MAX_STEM_BYTES].decode(errors="ignore")
            hashed = f"{plain}-{hashlib.sha256(os.fsencode(source)).hexdigest()[:10]}"
            is_plain = hashed.casefold() not in self._present and self._is_free(plain, job)
            self._stems[source] = plain if is_plain else hashed
            self._claimed.add(self._stems[source].casefold())
        return self.folder / f"{self._stems[source]}.json"

    def certificate(self, job: Job) -> Path:
        return _beside(self.path(job), certificates.SUFFIX)

    def saved(self, job: Job) -> Finished | None:
        """The job's saved result, unless it failed, was interrupted, or its inputs changed.

        Nor is it one without the proof that is wanted, or one that a proof may have left open.
        """
        path = self.path(job)
        try:
            record = json.loads(path.read_bytes())
            saved, result = record["saved"], Result.from_dict(record)
            stamp = Stamp(**saved["stamp"])
            files = saved["files"].items()
            whole = all(digest(_beside(path, suffix)) == was for suffix, was in files)
            if result.status == Status.ERROR or result.stop == Stop.INTERRUPTED:
                return None
            if not (whole and stamp.holds(job)):
                return None
            is_proven = certificates.SUFFIX in saved["files"]
            is_open = result.status in (Status.FEASIBLE, Status.UNKNOWN)
            if is_proven != job.certifying and (job.certifying or is_open):
                return None
            result = dataclasses.replace(
                result,
                certificate=str(self.certificate(job)) if is_proven else None,
                file=str(job.path) if job.path else None,
            )
            result = job.labelled(result)
            warnings = tuple(saved["warnings"])
            return Finished(result, warnings, {}, stamp, saved["environment"], reused=True)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None  # missing or damaged

    def save(self, job: Job, finished: Finished) -> Finished:
        """Write a result and the files beside it. An OSError leaves the old ones as they were.

        The result that is returned names its certificate.
        """
        path = self.path(job)
        if certificates.SUFFIX in finished.files:
            result = dataclasses.replace(finished.result, certificate=str(self.certificate(job)))
            finished = dataclasses.replace(finished, result=result)
        contents = {key: text.encode(errors="replace") for key, text in finished.files.items()}
        saved = {
            "source": self._source(job),
            "stamp": finished.stamp and dataclasses.asdict(finished.stamp),
            "files": {key: hashlib.sha256(data).hexdigest() for key, data in contents.items()},
            "warnings": finished.warnings,
            "environment": finished.environment,
        }
        record = json.dumps({**finished.result.to_dict(), "saved": saved}, allow_nan=False)
        before = _saved_part(path).get("files", {})
        # The record goes first: it claims the name, and tells if the others did not follow.
        beside = {_beside(path, suffix): data for suffix, data in contents.items()}
        write_files({path: record + "\n", **beside})
        for suffix in before.keys() - contents.keys():
            with suppress(OSError, ValueError):
                if digest(_beside(path, suffix)) == before[suffix]:
                    _beside(path, suffix).unlink()
        return finished

    def _source(self, job: Job) -> str:
        """What a result is the result of. It stays the same if both folders move together."""
        if job.path is None:
            return job.name
        path = os.path.join(os.path.realpath(job.path.parent), job.path.name)
        with suppress(ValueError):  # on another drive there is no relative path
            path = os.path.relpath(path, os.path.realpath(self.folder))
        return path if job.varied is None else f"{path} {json.dumps(job.varied, sort_keys=True)}"

    def _is_free(self, stem: str, job: Job) -> bool:
        if stem.casefold() in self._claimed or f"{stem.casefold()}.json".endswith(
            certificates.SUFFIX
        ):
            return False
        path = self.folder / f"{stem}.json"
        if owner := _saved_part(path).get("source"):
            return bool(owner == self._source(job))
        if self._source(job) != path.name and _is_cut_short(path):
            return True
        return all(
            name.endswith(_PROBLEM_SUFFIXES) for name in self._present.get(stem.casefold(), ())
        )


def _stem(job: Job) -> str:
    """``depot-facilities=3``, with only such characters of the values as any file system takes."""
    pairs = (f"-{key}={written(value)}" for key, value in sorted((job.varied or {}).items()))
    return job.name + "".join(re.sub(r"[^\w=+.-]+", "_", pair).rstrip("_.") for pair in pairs)


def _beside(record: Path, suffix: str) -> Path:
    return record.with_name(record.stem + suffix)


def _saved_part(path: Path) -> dict[str, Any]:
    """What a result file says of its origin; empty for any other file."""
    try:
        saved = json.loads(path.read_bytes())["saved"] if path.is_file() else {}
        return saved if isinstance(saved["files"], dict) else {}
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return {}


_OPENING = b'{"format": 1, "name": '


def _opening(path: Path) -> bytes | None:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return stream.read(len(_OPENING))
    return None


def is_result(path: Path) -> bool:
    """Whether a file begins as a result does."""
    return _opening(path) == _OPENING


def _is_cut_short(path: Path) -> bool:
    """Whether a file is the start of a result and no more, as after a copy that failed."""
    opening = _opening(path)
    if opening is None or not _OPENING.startswith(opening):
        return False
    return not path.read_bytes().rstrip().endswith(b'"error": null}')
