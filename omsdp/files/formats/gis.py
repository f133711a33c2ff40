"""Shapefile, GeoPackage, KML and GPX, through pyogrio."""

import os
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from omsdp.core.errors import InputError, shorten, suggest
from omsdp.core.labels import Labels
from omsdp.files.formats import gis_copy
from omsdp.files.formats.features import known_system
from omsdp.files.formats.frames import array_cells
from omsdp.files.formats.grid import check_size
from omsdp.files.problem.fields import Column, TableFile
from omsdp.files.table import Table, tidy

MAX_LAYERS = 200

_DISPLAY_FIELDS = {"tessellate", "extrude", "visibility", "drawOrder", "altitudeMode", "icon", "id"}
"""What GDAL adds to each KML layer."""


def read_gis(content: bytes, path: Path, reference: TableFile, shape: str, limit: int) -> Table:
    """One layer. If the user names none, it is the only one that can hold a ``shape``."""
    try:
        import pyogrio
    except ImportError:
        raise InputError("is a GIS file, which needs: pip install 'omsdp[gis]'") from None
    layer = reference.layer
    try:
        with tempfile.TemporaryDirectory(prefix="omsdp-") as folder:
            if members := gis_copy.packed_files(content):
                names = [PurePosixPath(member).stem for member in members]
                names = names if len(set(names)) == len(names) else members
                is_layer = len(members) > 1 or members[0].lower().endswith(".shp")
                member = members[_choose(names, layer) if is_layer else 0]
                copy = gis_copy.copy_packed(content, member, Path(folder), limit)
                layer = None if is_layer else layer
            else:
                copy = gis_copy.copy_file(content, path, Path(folder), limit)
                if copy.form == "Shapefile":
                    _choose([path.stem], layer)
                    layer = None
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # of measures, and of names that GDAL dislikes
                    return _read_layer(copy, layer, shape, reference.encoding)
            except InputError:
                raise
            except (UnicodeError, LookupError):
                raise InputError(
                    "its text is not in the encoding that it states; set `encoding`"
                ) from None
            except (pyogrio.errors.DataSourceError, RuntimeError, ValueError) as error:
                cause = shorten(str(error).replace(folder + os.sep, "").split("; It might")[0], 100)
                raise InputError(f"is a damaged {copy.form} file ({cause})") from None
    except OSError as error:
        raise InputError(f"cannot be copied for reading ({error.strerror})") from None


def _read_layer(
    copy: gis_copy.Copy, layer: Column | None, shape: str, encoding: str | None
) -> Table:
    import pyogrio
    import shapely

    if encoding and copy.form != "Shapefile":
        raise InputError(f"`encoding` does not apply to {copy.form}", ("encoding",))
    encoding = encoding or copy.encoding
    position, info, notes = _find_layer(copy, layer, shape, encoding)
    check_size(info["features"], len(info["fields"]) + 2)
    about, _, geometries, values = pyogrio.raw.read(
        copy.path, layer=position, encoding=encoding, datetime_as_string=True
    )
    if (copy.path.with_suffix(".prj")).exists() and about["crs"] is None:
        raise InputError("its .prj file states no known coordinate system; correct or remove it")
    count = len(values[0] if geometries is None else geometries)
    columns = {
        name: array_cells(cells) for name, cells in zip(about["fields"], values, strict=True)
    }
    if copy.form in ("KML", "GPX"):
        unused = _DISPLAY_FIELDS if copy.form == "KML" else set()
        columns = {
            name: cells
            for name, cells in columns.items()
            if name not in unused
            and np.any(cells == cells if cells.dtype.kind != "T" else cells != "")
        }
    form = (
        copy.form
        if copy.form == "Shapefile"
        else f"{copy.form} layer {shorten(info['layer_name'])}"
    )
    rows = np.arange(1, count + 1)
    table = Table(list(columns.values()), rows, list(map(tidy, columns)), form, notes, "feature")
    if geometries is None:
        return table
    shapes = shapely.from_wkb(geometries, on_invalid="ignore")
    for row in np.flatnonzero(
        shapely.is_missing(shapes) & np.not_equal(geometries, np.array(None))
    )[:1]:
        raise InputError(f"feature {row + 1}: its geometry is damaged, or has an open ring")
    system = known_system(about["crs"]) if about["crs"] else None
    # A GeoPackage has entries for "undefined", one of which looks like degrees.
    is_known = system and not system.is_engineering and not system.name.startswith("Undefined")
    return replace(table, shapes=shapes, crs=system if is_known else None)


def _find_layer(
    copy: gis_copy.Copy, layer: Column | None, shape: str, encoding: str | None
) -> tuple[int, dict[str, Any], list[str]]:
    """Its position and description, and notes on the choice. Empty layers do not count."""
    import pyogrio

    infos = {}
    for position in range(len(layers := pyogrio.list_layers(copy.path))):
        if position == MAX_LAYERS:
            raise InputError(f"has {len(layers):,} layers, above the limit of {MAX_LAYERS}")
        info = pyogrio.read_info(copy.path, position, encoding, force_feature_count=True)
        if info["driver"] not in copy.drivers:
            raise InputError(f"is a damaged {copy.form} file")
        if info["features"]:
            infos[position] = info
    if not infos:
        raise InputError("; ".join(["has no features", *copy.notes]))
    notes, positions = list(copy.notes), list(infos)
    fitting = [
        position
        for position, info in infos.items()
        if any(word in (info["geometry_type"] or "") for word in (shape, "Unknown"))
    ]
    if layer is None and len(fitting) == 1 < len(infos):
        name = shorten(infos[fitting[0]]["layer_name"])
        notes.append(f"of its {len(infos)} layers, only {name} has {shape.lower()}s (see `layer`)")
        return fitting[0], infos[fitting[0]], notes
    chosen = positions[_choose([info["layer_name"] for info in infos.values()], layer)]
    return chosen, infos[chosen], notes


def _choose(names: list[str], layer: Column | None) -> int:
    if layer is None:
        if len(names) == 1:
            return 0
        listed = ", ".join(map(shorten, names[:12])) + ", …" * (len(names) > 12)
        raise InputError(f"has {len(names)} layers ({listed}); pick one with `layer`")
    found = Labels(names).matches(str(layer))
    if len(found) == 1:
        return found[0]
    if isinstance(layer, int) and 1 <= layer <= len(names):
        return layer - 1
    hint = "several are named so; give a position" if found else suggest(layer, names)
    raise InputError(f"has no layer {shorten(layer)} with features; {hint}", ("layer",))
