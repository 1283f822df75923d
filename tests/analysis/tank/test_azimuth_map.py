import numpy as np
import pytest

from towlab.errors import ModelError

AZIMUTH = np.arange(-180.0, 180.0, 10.0)
ANGLE = np.radians(AZIMUTH)


def add(bench, name, thrust, azimuth=AZIMUTH, force=None, **columns):
    forces = {} if force is None else {"kfx": force.real, "kfy": force.imag}
    bench.add(name, "azimuth_thruster", main_azimuth=azimuth, main_kt=thrust, **forces, **columns)


def test_the_harmonics_return_and_the_curve_closes(bench):
    thrust = 0.35 + 0.04 * np.cos(ANGLE) - 0.02 * np.sin(3 * ANGLE)
    add(bench, "test", thrust + np.random.default_rng(9).normal(0, 5e-4, 36))
    result = bench.analyze("azimuth_map", series="test")
    found = dict(result.tables["parameters"]["parameter", "value"].rows())
    expected = dict.fromkeys(found, 0) | {"mean": 0.35, "cos 1": 0.04, "sin 3": -0.02}
    assert len(found) == 7
    assert found == pytest.approx(expected, abs=4e-4)
    predicted, warnings = bench.predict(main_azimuth=[-175, 185, 545])
    assert np.ptp(predicted["main_kt"].to_numpy()) < 1e-12
    assert warnings == result.warnings == []
    assert bench.figures()["Thrust around the circle"].data[0].type == "scatterpolar"


def test_a_sector_across_180_degrees_is_not_drawn_beyond_its_ends(bench):
    azimuth = np.array([150.0, 160, 170, 180, -170, -160, -150])
    add(bench, "test", 0.3 + 0.1 * np.cos(np.radians(azimuth)), azimuth)
    result = bench.analyze("azimuth_map", series="test")
    assert result.tables["curve"]["main_azimuth"].abs().min() == 150
    assert "cover 60°" in result.warnings[0]
    assert bench.predict(main_azimuth=[175, 0])[0]["extrapolated"].to_list() == [False, True]


def test_the_hull_takes_its_share_of_an_open_water_reference(bench):
    j = np.linspace(0, 0.6, 5)
    bench.add(
        "free", "open_water", j=j, kt=0.25 - 0.1 * j, kt_nozzle=0.25 - 0.4 * j, kq=0.04 - 0 * j
    )
    kept = 0.9 + 0.05 * np.cos(ANGLE)
    add(bench, "test", 0.48, force=0.48 * kept * np.exp(-1j * ANGLE), main_kq=0.041)
    result = bench.analyze("azimuth_map", series="test", reference="free")
    losses = result.tables["losses"]
    assert losses["hull_loss"].to_numpy() == pytest.approx(1 - kept)
    assert losses["thrust_loss"].to_numpy() == pytest.approx(0.04)
    assert losses["torque_loss"].to_numpy() == pytest.approx(-0.025)
    assert losses["force_loss"].to_numpy() == pytest.approx(1 - 0.96 * kept)
    worst = result.tables["worst"].filter(loss="hull_loss")
    assert worst.select("largest", "main_azimuth").row(0) == pytest.approx((0.15, -180))


def test_the_other_thrusters_own_force_is_no_gain(bench):
    add(bench, "alone", 0.5, force=0.5 * np.exp(1j * ANGLE))
    lost = 0.1 * (1 + np.cos(ANGLE))
    # At half the rate, the secondary's KT counts a quarter in the force coefficients.
    second = {
        "secondary_kt": 0.4,
        "secondary_azimuth": 0.0,
        "secondary_rate": 5.0,
        "main_rate": 10.0,
    }
    add(
        bench, "both", 0.5 * (1 - lost), force=0.5 * (1 - lost) * np.exp(1j * ANGLE) + 0.1, **second
    )
    losses = bench.analyze("azimuth_map", series="both", reference="alone").tables["losses"]
    assert losses["thrust_loss"].to_numpy() == pytest.approx(lost)
    assert losses["hull_loss"].to_numpy() == pytest.approx(0, abs=1e-12)
    assert losses.filter(main_azimuth=0)["force_loss"][0] == pytest.approx(0.1 / 0.6)
    assert "Interaction losses" in bench.figures()


def test_thrusters_that_cancel_give_no_loss_of_force(bench):
    force = 0.45 * np.exp(1j * ANGLE) + 0.5
    add(bench, "both", 0.5, force=force, secondary_kt=0.5, secondary_azimuth=0.0)
    losses = bench.analyze("azimuth_map", series="both").tables["losses"]
    assert losses.filter(main_azimuth=-180)["hull_loss"][0] is None
    assert losses.filter(main_azimuth=0)["hull_loss"][0] == pytest.approx(0.05)


def test_no_loss_is_given_where_the_reference_was_not_tested(bench):
    add(bench, "half", 0.5, AZIMUTH[:19])
    add(bench, "test", 0.45)
    result = bench.analyze("azimuth_map", series="test", reference="half")
    assert (
        result.tables["losses"]["thrust_loss"].to_list() == [pytest.approx(0.1)] * 19 + [None] * 17
    )


def test_mixed_conditions_and_too_few_azimuths_are_refused(bench):
    add(bench, "mixed", 0.4, main_j=np.tile([0.0, 0.3], 18))
    with pytest.raises(ModelError, match="differ in main_j"):
        bench.analyze("azimuth_map", series="mixed")
    add(bench, "at rest", 0.4)
    with pytest.raises(ModelError, match="same advance ratio"):
        bench.analyze("azimuth_map", series="mixed", where={"main_j": 0.3}, reference="at rest")
    add(bench, "two", 0.4, np.array([-180.0, 0, 180, 360]))
    with pytest.raises(ModelError, match="too few points"):
        bench.analyze("azimuth_map", series="two")
    add(bench, "narrow", 0.4, np.arange(0.0, 30, 2))
    with pytest.raises(ModelError, match="singular"):
        bench.analyze("azimuth_map", series="narrow", harmonics=6)


def test_every_table_of_a_series_with_one_harmonic(bench):
    azimuth = np.arange(-180.0, 180, 45)
    wave, ripple = 0.35 + 0.04 * np.sin(np.radians(azimuth)), 0.002 * np.tile([1, -1], 4)
    add(bench, "test", wave + ripple, azimuth)
    tables = bench.analyze("azimuth_map", series="test", harmonics=1).tables
    rms = 0.002 * np.sqrt(8 / 5)
    assert tables["fits"].row(0) == ("main_kt", 1, 5, pytest.approx(rms))
    assert tables["parameters"]["uncertainty"].to_numpy() == pytest.approx(rms / np.sqrt([8, 4, 4]))
    assert tables["residuals"]["residual"].to_numpy() == pytest.approx(ripple)
    assert tables["curve"]["main_azimuth"].to_list() == list(range(-180, 181))
    assert tables["faired"]["main_azimuth"].to_list() == list(range(-180, 181, 30))
    uncertainty = rms * np.sqrt(3 / 8)
    expected = (
        30,
        0.37,
        uncertainty,
        5,
        0.37 - 2.570582 * uncertainty,
        0.37 + 2.570582 * uncertainty,
    )
    assert tables["faired"].row(7) == pytest.approx(expected)
    assert bench.predict(main_azimuth=[390])[0].row(0)[1:3] == pytest.approx(expected[1:3])
    assert [headline.row for headline in bench.answer().headlines] == [9, 3]
