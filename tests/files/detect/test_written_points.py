import numpy as np
import pytest

from omsdp import LocationProblem
from omsdp.core.errors import InputError
from tests.files.reading import save


def load(folder, text, **keys):
    return LocationProblem({"file": folder / save(folder, text), **keys})


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("46°27'36\"N", 46.46),
        ("46° 27′ 36″ S", -46.46),
        ("46º27’36’’s", -46.46),
        ("S 46 27.6", -46.46),
        ("N46°27,6'", 46.46),
        ("46:27:36", 46.46),
        ("46-27-36.0S", -46.46),
        ("46d27m36s", 46.46),
        ("46d27m36sS", -46.46),
        ("46 deg 27' 36.00\" N", 46.46),
        ("−0°30'", -0.5),
        ("46.46 S", -46.46),
        ("46,46°N", 46.46),
        ("-46.46°", -46.46),
    ],
)
def test_angles(tmp_path, cell, degrees):
    problem = load(tmp_path, f"site\tlat\tlon\nA\t{cell}\t2°06'W\nB\t{cell}\t7.5E\n")
    assert problem.degrees == pytest.approx(np.array([[-2.1, degrees], [7.5, degrees]]), abs=1e-12)


@pytest.mark.parametrize(
    ("cell", "says"),
    [
        ("46°27'E", "not a latitude"),
        ("-46°27'S", "both a sign"),
        ("46°72'N", "not an angle"),
        ("46.5°27'N", "not an angle"),
        ("46°27'", "no hemisphere"),
        ("46.27.36N", "not a number"),
        ("4627.6N", "not a number"),
        ("96°N", "between -90 and 90"),
    ],
)
def test_doubtful_angles_are_refused(tmp_path, cell, says):
    with pytest.raises(InputError, match=f"row 3, column 'lat'.*{says}"):
        load(tmp_path, f"site,lat,lon\nA,1°30'S,2°W\nB,{cell},7°E\n")


def test_a_heading_gives_the_hemisphere_only_if_the_cells_do_not(tmp_path):
    problem = load(tmp_path, "Latitude (°S),West Longitude\n1°30',2°15'E\n2°30',3°W\n")
    assert problem.degrees.tolist() == [[2.25, -1.5], [-3, -2.5]]


def test_hemispheres_in_columns_of_their_own(tmp_path):
    text = "lat,ns,lon,ew\n1.5,S,2.25,E\n2.5,N,3.5,W\n-4,S,-5,W\n"
    assert load(tmp_path, text).degrees.tolist() == [[2.25, -1.5], [-3.5, 2.5], [-5, -4]]
    with pytest.raises(InputError, match="row 4, column 'ns'"):
        load(tmp_path, text.replace("-4,S", "-4,N"))


@pytest.mark.parametrize("header", ["site,a,b\n", "site,y,x\n", ""])
def test_letters_tell_which_column_is_which(tmp_path, header):
    problem = load(tmp_path, f"{header}A,1°30'S,2°15'E\nB,2.5N,3.5W\n")
    assert problem.degrees.tolist() == [[2.25, -1.5], [-3.5, 2.5]]


@pytest.mark.parametrize(
    "text",
    [
        "id,WKT,staff,floors\n1,POINT (1.5 2),30,1\n2,point(-3 4e0),32,2\n",
        "WKT\nPOINT (1.5 2)\nPOINT (-3 4)\n",
        "POINT (1.5 2)\nPOINT (-3 4)\n",
        "site;shape\nA;POINT Z (1.5 2 9)\nB;POINT Z (-3 4 9)\n",
        "POINT Z (1.5 2 9)\nPOINT Z (-3 4 9)\n",
        "WKT,staff\nPOINT (1.5 2),7\nPOINT (-3 4),\n",
        "A,POINT (1.5 2)\nB,POINT (-3 4)\n",
        'geometry,staff\n"MULTIPOINT (1.5 2, -3 4)",1\n',
    ],
)
def test_wkt(tmp_path, text):
    assert load(tmp_path, text).points.tolist() == [[1.5, 2], [-3, 4]]


@pytest.mark.parametrize("cell", ["", "0101000000A"])
def test_other_numbers_do_not_stand_in_for_unreadable_geometries(tmp_path, cell):
    with pytest.raises(InputError, match="row 2"):
        load(tmp_path, f"geom,staff,floors\n{cell},30,1\n{cell},32,2\n")


def test_which_of_several_sets_of_coordinates(tmp_path):
    text = "from,to,x,y\nSRID=4326;POINT(1 2),POINT(3 4),5,6\n"
    assert load(tmp_path, text).points.tolist() == [[5, 6]]
    assert load(tmp_path, text, columns=["to"]).points.tolist() == [[3, 4]]
    assert load(tmp_path, text, columns=["from"]).degrees.tolist() == [[1, 2]]
    with pytest.raises(InputError, match="list one under `columns`"):
        load(tmp_path, text.replace("x,y", "a,b"))


@pytest.mark.parametrize(
    "cell", ["POINT (1,5 2)", "POINT (1)", "here", "LINESTRING (0 0, 1 1)", ""]
)
def test_wkt_that_is_no_point_is_refused(tmp_path, cell):
    with pytest.raises(InputError, match="row 3"):
        load(tmp_path, f"id;WKT\n1;POINT (1 2)\n2;{cell}\n")
