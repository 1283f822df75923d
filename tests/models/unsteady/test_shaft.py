import numpy as np
import pytest

from tests.models.unsteady.builders import blade
from towlab.models.propeller.geometry import turned
from towlab.models.unsteady.case import BladeLoads
from towlab.models.unsteady.fourier import synthesise
from towlab.models.unsteady.shaft import load_harmonics, relative_difference


@pytest.mark.parametrize(("blades", "left_handed"), [(1, False), (2, True), (3, False), (5, True)])
def test_shaft_loads_are_the_sum_of_the_blades_in_time(blades, left_handed):
    random = np.random.default_rng(blades)
    force, moment = random.normal(size=(2, 9, 3, 2)) @ [1, 1j]
    for load in (force, moment):
        load[0], load[-2:] = load[0].real, 0
    shaft = load_harmonics(BladeLoads(force, moment), blade(blades=blades, left_handed=left_handed))
    for angle in (0.3, 2.0):
        places = angle + 2 * np.pi * np.arange(blades) / blades
        f, m = (sum(turned(synthesise(v, at)[0], at) for at in places) for v in (force, moment))
        torque = -m[0]
        if left_handed:  # a moment is an axial vector
            f, m = f * [1, -1, 1], m * [-1, 1, -1]
        names = ("kt_shaft", "kfy_shaft", "kfz_shaft", "kq_shaft", "kmy_shaft", "kmz_shaft")
        summed = [synthesise(shaft[name][:-1], angle)[0] for name in names]
        assert summed == pytest.approx([*f, torque, *m[1:]])
    assert not shaft["kt_shaft"][np.arange(9) % blades > 0].any()
    assert shaft["kt_blade"] == pytest.approx(force[:, 0])
    assert shaft["kq_blade"] == pytest.approx(-moment[:, 0])


def test_differences_are_those_of_the_rms_in_time():
    model, reference = np.array([[0, 0.3 + 0.7j, -0.2j], [0, 0.9 - 0.1j, 0.4]])
    own, other = (synthesise(each, np.arange(8) * np.pi / 4) for each in (model, reference))
    expected = np.std(own - other) / np.std(other), np.std(own) / np.std(other) - 1
    assert relative_difference(model[1:], reference[1:]) == pytest.approx(expected)
    assert np.isnan(relative_difference(model, 0 * reference)).all()
