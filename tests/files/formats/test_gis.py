import io
import sqlite3
import sys
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pytest
from shapely import MultiPoint, Point, Polygon, box

from omsdp import LocationProblem
from omsdp.core.errors import InputError
from omsdp.files.formats import gis_copy
from omsdp.files.problem.fields import MatrixFile, refer
from omsdp.files.problem.tables import Tables
from omsdp.files.reader import Expecting, read_table
from omsdp.files.shapes import ShapesFile, read_shapes
from tests.files.reading import save

PLACES = [[19.456, 51.759], [-8.61, 41.15], [2.35, -48.86]]
NAMES = ["Łódź", "Porto", "Sea"]
SITES = geopandas.GeoDataFrame(
    {"name": NAMES, "staff": [3, 1, 2.5]}, geometry=list(map(Point, PLACES)), crs=4326
)
LAKE = Polygon([(0, 0), (4, 0), (4, 4), (0, 4)], [[(1, 1), (1, 2), (2, 2), (2, 1)]])
LAKES = geopandas.GeoDataFrame(
    {"name": ["Deep", "Long"]}, geometry=[LAKE, box(5, 0, 9, 1)], crs=4326
)
KML = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}</Document></kml>'
MARK = "<Placemark><name>{}</name><Point><coordinates>{}</coordinates></Point></Placemark>"
BY_HAND = {
    "kml": (
        KML,
        '<Placemark><name>{}</name><ExtendedData><Data name="staff"><value>{}</value></Data>'
        "</ExtendedData><Point><coordinates>{},{}</coordinates></Point></Placemark>",
    ),
    "gpx": (
        '<gpx version="1.1" xmlns:my="urn:my">{}</gpx>',
        '<wpt lon="{2}" lat="{3}"><name>{0}</name>'
        "<extensions><my:staff>{1}</my:staff></extensions></wpt>",
    ),
}


def points(path, **keys):
    reference = refer(MatrixFile, {"file": path.name, **keys})
    table = read_table(path, reference, Expecting(shape="Point"))
    return table.numbers(table.coordinates).tolist(), table


def shapes(path, **keys):
    return read_shapes(refer(ShapesFile, {"file": path.name, **keys}), Tables(path.parent))


def zipped(folder, name, pattern):
    with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in folder.glob(pattern):
            archive.write(path, f"export/{path.name}")
            archive.writestr(f"__MACOSX/export/._{path.name}", "resource fork")
    return folder / name


def written(frame, folder, suffix):
    inner = {"zip": "shp", "kmz": "kml"}.get(suffix, suffix)
    keys = {"gpx": {"GPX_USE_EXTENSIONS": "YES"}, "kml": {"driver": "KML"}}.get(inner, {})
    frame.to_file(folder / f"data.{inner}", **keys)
    return (
        zipped(folder, f"all.{suffix}", "data.*") if inner != suffix else folder / f"data.{inner}"
    )


@pytest.mark.parametrize("suffix", ["shp", "zip", "gpkg", "kml", "gpx"])
def test_points_with_their_names_and_weights(tmp_path, suffix):
    if suffix in BY_HAND:  # GDAL's writers differ by version in where they put attributes
        whole, item = BY_HAND[suffix]
        items = map(item.format, NAMES, SITES["staff"], *zip(*PLACES, strict=True))
        path = tmp_path / save(tmp_path, whole.format("".join(items)))
    else:
        path = written(SITES, tmp_path, suffix)
    problem = LocationProblem({"file": path, "weight": "staff"})
    assert problem.degrees.tolist() == PLACES
    assert list(problem.point_names) == NAMES
    assert problem.weights.tolist() == [3, 1, 2.5]


@pytest.mark.parametrize("suffix", ["shp", "zip", "gpkg", "kml", "kmz", "geojson"])
def test_polygons_keep_their_holes_and_places(tmp_path, suffix):
    path = written(LAKES, tmp_path, suffix)
    found = shapes(path, where={"name": "deep"})
    assert [shape.equals(LAKE) for shape in found.geometries] == [True]
    assert found.crs.equals("OGC:CRS84", ignore_axis_order=True)
    assert shapes(path, where={"name": "Long"}).places == [f"{path.name}, feature 2"]
    with pytest.raises(InputError, match="Deep"):
        shapes(path, where={"name": "Depe"})


def test_polygons_from_wkt_and_from_a_frame(tmp_path):
    long = Point(0, 0).buffer(1, quad_segs=2000)  # longer than the csv module's own limit on a cell
    text = f'name,WKT\nDeep,"SRID=2180;{LAKE.wkt}"\nRound,"SRID=2180;{long.wkt}"\n'
    found = shapes(tmp_path / save(tmp_path, text))
    assert [shape.area for shape in found.geometries] == pytest.approx([15, np.pi])
    assert found.crs.to_epsg() == 2180
    for frame in (LAKES, LAKES.geometry):
        found = read_shapes(refer(ShapesFile, frame), Tables(tmp_path))
        assert (found.geometries, found.crs) == (list(LAKES.geometry), LAKES.crs)


def test_a_table_of_vertices_is_one_ring(tmp_path):
    found = shapes(tmp_path / save(tmp_path, "lat,lon\n0,5\n0,9\n1,9\n1,5\n"))
    assert found.geometries[0].equals(box(5, 0, 9, 1))
    assert found.crs.is_geographic
    two = "x,y\n0,0\n1,0\n0,1\n0,0\n5,5\n6,5\n5,6\n5,5\n"
    with pytest.raises(InputError, match="row 5: the ring closes here"):
        shapes(tmp_path / save(tmp_path, two))


@pytest.mark.parametrize(
    ("geometry", "says"),
    [
        ("null", "feature 1: has no geometry"),
        ('{"type": "Polygon", "coordinates": [[[0, 0], [1, "1"], [0, 1]]]}', "do not make"),
        ('{"type": "Polygon", "coordinates": [[0, 0], [1, 1], [0, 1]]}', "do not make"),
        ('{"type": "Polygon", "coordinates": [[[0, 0], [1, 1e999], [0, 1]]]}', "feature 1"),
    ],
)
def test_malformed_geojson_polygons(tmp_path, geometry, says):
    name = save(tmp_path, f'{{"type": "Feature", "geometry": {geometry}}}')
    with pytest.raises(InputError, match=says):
        shapes(tmp_path / name)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "frame"])
def test_projected_points_are_places_on_the_earth(tmp_path, suffix):
    frame = SITES.to_crs(3857)
    source = frame if suffix == "frame" else written(frame, tmp_path, suffix)
    assert LocationProblem(source).degrees == pytest.approx(np.array(PLACES), abs=1e-9)
    plane = LocationProblem(source, geographic=False)
    assert plane.points.tolist() == frame.get_coordinates().to_numpy().tolist()
    with pytest.raises(InputError, match="Pseudo-Mercator"):
        LocationProblem(source, crs="EPSG:2180")


def test_projected_geojson_stays_plane_unless_asked(tmp_path):
    path = written(SITES.to_crs(3857), tmp_path, "geojson")
    assert not LocationProblem(path).is_geographic
    assert LocationProblem(path, geographic=True).degrees == pytest.approx(np.array(PLACES))


def test_a_frames_geometry_comes_before_columns_named_like_coordinates():
    frame = SITES.assign(longitude=0.0, latitude=1.0).set_index("name")
    problem = LocationProblem(frame, weights="staff")
    assert (problem.degrees.tolist(), list(problem.point_names)) == (PLACES, NAMES)
    assert LocationProblem(SITES.geometry).degrees.tolist() == PLACES


def test_multipoints_and_features_without_a_geometry(tmp_path):
    frame = SITES.set_geometry([MultiPoint(PLACES[:2]), None, MultiPoint(PLACES[2:])], crs=4326)
    path = written(frame, tmp_path, "gpkg")
    with pytest.raises(InputError, match="feature 2"):
        LocationProblem(path)
    problem = LocationProblem({"file": path, "missing": "drop", "weight": "staff"})
    assert (problem.degrees.tolist(), problem.weights.tolist()) == (PLACES, [3, 3, 2.5])
    with pytest.raises(InputError, match="feature 1: is a Polygon"):
        points(written(LAKES, tmp_path, "shp"))


def test_layers_are_named_and_picked(tmp_path):
    path = tmp_path / "all.gpkg"
    SITES.to_file(path, layer="shops")
    SITES[1:].to_file(path, layer="depots")
    LAKES.to_file(path, layer="lakes")
    with pytest.raises(InputError, match=r"'shops', 'depots', 'lakes'.*`layer`"):
        points(path)
    assert points(path, layer="Depots")[0] == points(path, layer=2)[0] == PLACES[1:]
    with pytest.raises(InputError, match="depots"):
        points(path, layer="depost")
    assert len(shapes(path).geometries) == 2
    SITES.to_file(tmp_path / "a.shp")
    SITES[2:].to_file(tmp_path / "b.shp")
    assert points(zipped(tmp_path, "two.zip", "[ab].*"), layer="b")[0] == PLACES[2:]
    with pytest.raises(InputError, match="2 layers"):
        points(tmp_path / "two.zip")


@pytest.mark.parametrize(
    ("suffix", "part"),
    [(suffix, suffix) for suffix in ("shp", "gpkg", "kml", "gpx")]
    + [("shp", "shx"), ("shp", "dbf"), ("shp", "prj")],
)
def test_a_file_that_is_cut_short_is_refused(tmp_path, suffix, part):
    path, cut = written(SITES, tmp_path, suffix), tmp_path / f"data.{part}"
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 9 // 10])
    with pytest.raises(InputError, match=rf"data\.{suffix}: .*(damaged|no known coordinate)"):
        points(path)


def test_a_shapefiles_parts(tmp_path):
    path = written(SITES, tmp_path, "shp")
    for suffix in ("cpg", "prj"):
        (tmp_path / f"data.{suffix}").unlink()
    (tmp_path / "data.dbf").rename(tmp_path / "DATA.DBF")
    _, table = points(path)
    assert (table.labels(0), table.crs, table.names[-2:]) == (NAMES, None, ["x", "y"])
    (tmp_path / "data.shx").unlink()
    with pytest.raises(InputError, match=r"without its \.shx"):
        points(path)


@pytest.mark.parametrize("position", ["1,5,2,5", "1 2", "east,north", "1", "1,2 3,4"])
def test_a_malformed_position_is_not_read_in_part(tmp_path, position):
    name = save(tmp_path, KML.format(MARK.format("A", "1,2") + MARK.format("B", position)))
    with pytest.raises(InputError, match="placemark 2"):
        points(tmp_path / name)


def test_a_decimal_comma_in_gpx_is_refused(tmp_path):
    name = save(tmp_path, '<gpx version="1.1"><wpt lat="46,5" lon="2"/></gpx>')
    with pytest.raises(InputError, match="decimal degrees"):
        points(tmp_path / name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "windows-1250"])
def test_xml_in_any_encoding(tmp_path, encoding):
    declaration = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>'
    text = declaration + KML.format(MARK.format("Łódź", "\n 19.5, 51.75,0 "))
    found, table = points(tmp_path / save(tmp_path, text.encode(encoding)))
    assert (found, table.labels(0), table.notes) == ([[19.5, 51.75]], ["Łódź"], [])


def test_no_other_file_is_opened(tmp_path):
    other = written(SITES, tmp_path, "kml")
    source = f"<OGRVRTLayer name='data'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    virtual = f"<OGRVRTDataSource>{source}</OGRVRTDataSource>"
    with pytest.raises(InputError):
        LocationProblem(tmp_path / save(tmp_path, virtual, "virtual.shp"))
    with pytest.raises(InputError, match="not what its name says"):
        points(zipped(tmp_path, "virtual.zip", "virtual.shp"))
    with pytest.raises(InputError, match="no such file"):
        LocationProblem(f"/vsizip/{zipped(tmp_path, 'a.zip', 'data.kml')}/export/data.kml")
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    text = f"<!-- {virtual} -->" + KML.format(link + MARK.format("A", "1,2"))
    found, table = points(tmp_path / save(tmp_path, text, "a!b.zip"))
    assert (found, table.notes) == ([[1, 2]], ["its links to other files are not followed"])


def test_views_are_not_run(tmp_path):
    path = written(SITES, tmp_path, "gpkg")
    with closing(sqlite3.connect(path)) as base:
        base.execute("CREATE VIEW some AS SELECT * FROM data")
        base.execute(
            "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('some', 'features')"
        )
        base.commit()
    found, table = points(path)
    assert (found, table.notes) == (PLACES, ["layer 'some' is a view, and views are not read"])


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr("omsdp.files.formats.grid.MAX_CELLS", 11)
    with pytest.raises(InputError, match="limit of 11 cells"):
        points(written(SITES, tmp_path, "gpkg"))
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", " " * 2000)
    with pytest.raises(InputError, match="unpacks to more"):
        gis_copy.copy_packed(stream.getvalue(), "doc.kml", tmp_path, 1000)


def test_without_the_extra_geojson_still_works(tmp_path, monkeypatch):
    paths = [written(LAKES, tmp_path, suffix) for suffix in ("gpkg", "geojson")]
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"pip install 'omsdp\[gis\]'"):
        shapes(paths[0])
    assert len(shapes(paths[1]).geometries) == 2
