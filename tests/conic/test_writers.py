"""Other programs read what is written."""

import mosek
import numpy as np
import pytest
import sdpap

from omsdp.conic.program import Cones, ConicModel
from omsdp.conic.writers import cbf_lines, mapping, sdpa_lines
from tests.conic import programs


def modelled(program, scale=-3.0):
    names = ("east", "fixed\nVER " + "x" * 600)
    return ConicModel(
        program, scale, 10.0, names, np.array([1, -1]), np.array([5.0, 7.0]), np.array([2.0, 0.0])
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "cones", [Cones(1, 3, (3, 1, 5, 2), (4, 2, 3)), Cones(0, 0, (), (4, 5, 3))], ids=str
)
def test_sdpa_solves_the_file_to_the_planted_optimum(tmp_path, cones):
    matrix = np.random.default_rng(0).normal(size=(cones.rows, 12))
    program, point, _ = programs.planted(0, cones, matrix)
    model, path = modelled(program), tmp_path / "model.dat-s"
    path.write_text("".join(sdpa_lines(model)))
    _, moments, *_ = sdpap.solve(*sdpap.importsdpa(str(path)), {"print": "no"})
    moments = moments.toarray().ravel()

    way_back = mapping(model, "sdpa")
    value = (
        way_back["objective"]["offset"] + way_back["objective"]["scale"] * program.cost @ moments
    )
    assert value == pytest.approx(10 - 3 * program.cost @ point, rel=1e-5)
    east, fixed = way_back["variables"]
    found = east["centre"] + east["half_width"] * moments[east["index"] - 1]
    assert found == pytest.approx(5 + 2 * point[1], abs=1e-2)
    assert (fixed["index"], fixed["centre"]) == (None, 7)


@pytest.mark.parametrize("scale", [2.0, -3.0])
def test_mosek_reads_the_same_program_from_cbf(tmp_path, scale):
    program, point, _ = programs.mixed()
    path = tmp_path / "model.cbf"
    path.write_text("".join(cbf_lines(modelled(program, scale))))
    with mosek.Task() as task:
        task.readdata(str(path))
        sense = mosek.objsense.minimize if scale > 0 else mosek.objsense.maximize
        assert (task.getobjsense(), task.getcfix()) == (sense, 10)
        assert list(task.getc()) == pytest.approx(scale * program.cost)
        task.putxx(mosek.soltype.itr, point)
        cones = range(task.getnumacc())
        kinds = [repr(task.getdomaintype(task.getaccdomain(cone))) for cone in cones]
        contents = [np.array(task.evaluateacc(mosek.soltype.itr, cone)) for cone in cones]

    vectors = ["rzero", "rplus", "quadratic_cone", "rplus", "quadratic_cone", "quadratic_cone"]
    assert [kind.split(".")[-1] for kind in kinds] == vectors + ["svec_psd_cone"] * 4
    for number, side in enumerate(program.cones.semidefinite, len(vectors)):
        block = np.zeros((side, side))
        block[np.triu_indices(side)] = contents[number]  # MOSEK goes column by column
        contents[number] = block.T[np.tril_indices(side)]
    assert np.concatenate(contents) == pytest.approx(program.matrix @ point + program.constant)
