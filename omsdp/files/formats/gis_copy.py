"""Makes the copy of a GIS file that GDAL may open.

GDAL picks a driver from a file's name and first bytes, and some drivers follow references to other
files or to the network. So it never sees the user's path or archive: only a checked copy in a
private folder, with a fixed name and a beginning that no other driver claims.
"""

import io
import os
import re
import sqlite3
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from omsdp.core.errors import InputError, shorten
from omsdp.core.options import format_bytes
from omsdp.files.formats.text import decode, read_bytes

MAX_XML_BYTES = 100_000_000

_SHAPEFILE = b"\x00\x00\x27\x0a"
_SQLITE = b"SQLite format 3\x00"
_BESIDE = (".shx", ".dbf", ".prj", ".cpg")
_PACKED = (".shp", ".gpkg", ".kml", ".gpx")
_XML_ROOT = re.compile(
    r"\s*(?:(?:<\?[^>]*>|<!--(?:(?!-->).)*-->|<!DOCTYPE[^<>]*>)\s*)*<(?:\w+:)?(kml|gpx)[\s>]", re.S
)
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_POSITION = re.compile(rf"{_NUMBER},{_NUMBER}(?:,{_NUMBER})?", re.ASCII)
_NAMESPACES = {"kml": "http://www.opengis.net/kml/2.2", "gpx": "http://www.topografix.com/GPX/1/1"}
_LINKS = {"NetworkLink", "NetworkLinkControl", "styleUrl", "StyleMap", "Link", "Icon", "link"}
_PADDING = " " * 40_000
"""Longer than the beginning of a file that drivers look at."""


@dataclass(frozen=True)
class Copy:
    path: Path
    form: str
    drivers: tuple[str, ...]
    notes: tuple[str, ...] = ()
    encoding: str | None = None
    """Of a Shapefile that does not state it, if its bytes show it."""


def is_gis(content: bytes) -> bool:
    if content.startswith(b"PK"):
        return bool(packed_files(content))
    return content.startswith((_SHAPEFILE, _SQLITE)) or _xml_root(content) is not None


def packed_files(content: bytes) -> list[str]:
    """The GIS files in a zip archive. Of a KMZ, only the main document counts."""
    try:
        names = zipfile.ZipFile(io.BytesIO(content)).namelist() if content[:2] == b"PK" else []
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return []
    names = [name for name in names if not PurePosixPath(name).name.startswith("._")]
    found = [name for name in names if name.lower().endswith(_PACKED)]
    return ["doc.kml"] if "doc.kml" in found else found


def copy_file(content: bytes, path: Path, folder: Path, limit: int) -> Copy:
    """Of a file that is not packed."""
    names = os.listdir(path.parent) if content.startswith(_SHAPEFILE) else []
    if (
        content.startswith(_SQLITE)
        and os.path.isfile(log := f"{path}-wal")
        and os.stat(log).st_size
    ):
        raise InputError("has changes that are not saved in it yet; close it in the GIS program")
    beside = partial(_beside, path.name, names, lambda name: read_bytes(path.parent / name, limit))
    return _copy(content, beside, folder)


def copy_packed(content: bytes, member: str, folder: Path, limit: int) -> Copy:
    """Of one file in a zip archive."""
    archive = zipfile.ZipFile(io.BytesIO(content))

    def unpack(name: str) -> bytes:
        if (size := archive.getinfo(name).file_size) > limit:
            raise InputError(f"unpacks to more than the limit of {format_bytes(limit)}")
        try:
            with archive.open(name) as stream:
                return stream.read(size + 1)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError):
            raise InputError("is a damaged archive, or needs a password") from None

    return _copy(unpack(member), partial(_beside, member, archive.namelist(), unpack), folder)


def _beside(main: str, names: Iterable[str], read: Callable[[str], bytes]) -> dict[str, bytes]:
    """A Shapefile's other parts, by suffix. The name's own case is preferred."""
    stem, parts = os.path.splitext(main)[0], {}
    for name in sorted(names, key=lambda name: name.startswith(stem)):
        start, suffix = os.path.splitext(name)
        if start.lower() == stem.lower() and suffix.lower() in _BESIDE:
            parts[suffix.lower()] = name
    return {suffix: read(name) for suffix, name in parts.items()}


def _copy(content: bytes, beside: Callable[[], dict[str, bytes]], folder: Path) -> Copy:
    if content.startswith(_SHAPEFILE):
        return _copy_shapefile({".shp": content, **beside()}, folder)
    if content.startswith(_SQLITE):
        return _copy_geopackage(content, folder)
    if root := _xml_root(content):
        return _copy_xml(content, root, folder)
    raise InputError("holds a file that is not what its name says, or is damaged")


def _copy_shapefile(parts: dict[str, bytes], folder: Path) -> Copy:
    """GDAL reads what there is of a part that was cut short, so their lengths are checked here."""
    if ".shx" not in parts:
        raise InputError("is a Shapefile without its .shx file, which must lie beside it")
    if parts[".shp"] == parts[".shx"] and len(parts[".shp"]) > 100:
        raise InputError("is the index of a Shapefile; name its .shp file")
    for suffix in (".shp", ".shx"):
        if len(parts[suffix]) < max(100, 2 * int.from_bytes(parts[suffix][24:28])):
            raise InputError(f"is a damaged Shapefile (its {suffix} file is cut short)")
    encoding = None
    if (values := parts.get(".dbf")) is not None:
        count, start, width = struct.unpack("<IHH", values[4:12].ljust(8, b"\xff"))
        shapes = (2 * int.from_bytes(parts[".shx"][24:28]) - 100) // 8
        if len(values) < start + count * width or count != shapes:
            raise InputError("is a damaged Shapefile (its .dbf file has not a row for each shape)")
        records = values[start:]
        if ".cpg" not in parts and records.decode(errors="ignore").encode() == records:
            encoding = None if records.isascii() else "UTF-8"
    for suffix, part in parts.items():
        (folder / f"layer{suffix}").write_bytes(part)
    return Copy(folder / "layer.shp", "Shapefile", ("ESRI Shapefile",), encoding=encoding)


def _copy_geopackage(content: bytes, folder: Path) -> Copy:
    """Views and virtual tables are programs, which may never end or may open other files."""
    path = folder / "layers.gpkg"
    path.write_bytes(content)
    try:
        with closing(sqlite3.connect(path)) as base:
            items = base.execute("SELECT type, name, rootpage FROM sqlite_master").fetchall()
            if not any(name == "gpkg_contents" for _, name, _ in items):
                raise InputError("is a SQLite database, but not a GeoPackage")
            left = [
                name
                for kind, name, page in items
                if kind == "view" or (kind == "table" and not page)
            ]
            base.execute("PRAGMA writable_schema = ON")
            base.execute("DELETE FROM sqlite_master WHERE NOT ifnull(rootpage, 0)")
            base.commit()
        with closing(sqlite3.connect(path)) as base:
            layers = {name for (name,) in base.execute("SELECT table_name FROM gpkg_contents")}
            left = [name for name in left if name in layers]
            base.executemany("DELETE FROM gpkg_contents WHERE table_name = ?", zip(left))
            base.commit()
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(f"is a damaged GeoPackage ({shorten(str(error), 100)})") from None
    notes = tuple(f"layer {shorten(name)} is a view, and views are not read" for name in left[:5])
    return Copy(path, "GeoPackage", ("GPKG",), notes)


def _xml_root(content: bytes) -> str | None:
    start = content[:8000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    found = _XML_ROOT.match(start)
    return found[1] if found else None


def _copy_xml(content: bytes, kind: str, folder: Path) -> Copy:
    """In UTF-8, without comments or links, and with each coordinate checked."""
    form = kind.upper()
    if len(content) > MAX_XML_BYTES:
        raise InputError(f"is above the limit of {format_bytes(MAX_XML_BYTES)} for {form}")
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?![Uu][Tt][Ff])([-\w]+)", content)
    text, guess = decode(content, declared[1].decode() if declared else None)
    if "<!ENTITY" in text:
        raise InputError(f"declares XML entities, which {form} does not have")
    notes = [f"is not UTF-8, and was read as {guess}"] if guess else []
    try:
        root = ElementTree.fromstring(text.lstrip())
        for element in root.iter():
            element.tag = _local(element.tag)
            element.attrib = {key: value for key, value in element.items() if key[0] != "{"}
            if any(_local(child.tag) == "NetworkLink" for child in element):
                notes.append("its links to other files are not followed")
            element[:] = [child for child in element if _local(child.tag) not in _LINKS]
        _check_kml(root) if kind == "kml" else _check_gpx(root)
        root.attrib = {"xmlns": _NAMESPACES[kind]} | ({"version": "1.1"} if kind == "gpx" else {})
        root.text = _PADDING
        ElementTree.ElementTree(root).write(folder / f"layers.{kind}", "UTF-8", True)
    except (ElementTree.ParseError, RecursionError) as error:
        raise InputError(f"is a damaged {form} file ({error})") from None
    return Copy(folder / f"layers.{kind}", form, (form, f"LIB{form}"), tuple(dict.fromkeys(notes)))


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _check_kml(root: ElementTree.Element) -> None:
    """GDAL takes what it can of a malformed position, and 0 for the rest."""
    for number, placemark in enumerate(root.iter("Placemark"), 1):
        for shape in placemark.iter():
            for element in shape.findall("coordinates"):
                positions = ",".join(map(str.strip, (element.text or "").split(","))).split()
                is_many = shape.tag == "Point" and len(positions) > 1
                if is_many or not all(map(_POSITION.fullmatch, positions)):
                    wrong = next((p for p in positions if not _POSITION.fullmatch(p)), element.text)
                    raise InputError(
                        f"placemark {number}: {shorten(wrong)} is not longitude,latitude"
                    )
                element.text = " ".join(positions)


def _check_gpx(root: ElementTree.Element) -> None:
    for tag in ("wpt", "rtept", "trkpt"):
        for number, point in enumerate(root.iter(tag), 1):
            position = ",".join(point.get(axis, "").strip() for axis in ("lon", "lat"))
            if position.count(",") != 1 or not _POSITION.fullmatch(position):
                raise InputError(f"<{tag}> {number}: its lat and lon must be decimal degrees")
