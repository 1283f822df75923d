import numpy as np
import pytest

from tests.ingest.formats.solvers.reading import assert_holds, noted, quantities, read
from towlab.errors import ReadError


@pytest.fixture
def run(samples):
    return samples / "propan"


def test_the_log_gives_inviscid_points_and_tells_the_unconverged_one(run):
    record = read(run / "PROPAN.OUT")
    assert_holds(quantities(record), j=[0.625, 1.1], kt=[0.24, 0.04], converged=[1, 0])
    assert noted(record, "inviscid")
    assert noted(record, "J = 1.1 did not converge")


def test_the_tolerance_comes_from_the_settings(run):
    (run / "PROPAN.INP").write_text("&PROJ_INPUT\n! TOLK = 1.D-9\nTOLK = 1.D-2\n&END\n")
    assert_holds(quantities(read(run / "PROPAN.OUT")), converged=[1, 1])


def test_a_folder_adds_drag_and_ties_each_file_to_its_point(run):
    record = read(run)
    points = quantities(record)
    assert_holds(points, kt=[0.235, 0.036], kq=[0.0385, 0.0105], kt_inviscid=[0.24, 0.04])
    assert_holds(quantities(record, "circulation"), j=[0.625] * 2, radius_ratio=[0.4, 0.8])
    assert_holds(quantities(record, "chord-pressure"), j=[1.1] * 2, converged=[0, 0])
    assert_holds(quantities(record, "geometry"), skew=[0, 8, 15], chord_ratio=[0.2, 0.35, 0])


def test_labels_are_matched_by_their_loads_and_never_read_as_numbers(run):
    (run / "FORCES_11.DAT").rename(run / "FORCES_50.DAT")
    assert_holds(quantities(read(run / "FORCES_50.DAT")), j=1.1, kt=0.036, converged=0)
    (run / "PROPAN.OUT").unlink()
    record = read(run / "FORCES_50.DAT")
    assert "j" not in quantities(record)
    assert noted(record, "only a label")


def test_drag_from_another_run_is_not_used(run):
    stale = run / "FORCES_62.DAT"
    stale.write_text(stale.read_text().replace("0.239000E+00", "0.300000E+00"))
    record = read(run)
    assert_holds(quantities(record), kt=[np.nan, 0.036])
    assert noted(record, "FORCES_62.DAT matches no point")


def test_names_without_a_separator_keep_their_columns(run):
    assert_holds(quantities(read(run / "FORCES_BLADE_62.DAT")), kt=0.24, kq=0.036, kt_blade=0.12)


def test_a_log_without_its_end_is_salvaged_only_on_request(run):
    log = run / "PROPAN.OUT"
    log.write_text(log.read_text().partition("KTH=  1.0")[0])
    with pytest.raises(ReadError, match="Operation time"):
        read(log)
    assert_holds(quantities(read(log, salvage=True)), j=[0.625])


def write_unsteady_run(folder, turns, growth=0.0):
    """Two blades and twelve steps a turn; the second blade repeats the first half a turn later."""
    steps = np.arange(12 * turns + 1)
    blade = 0.1 + (steps > 0) * 0.03 * np.cos(np.radians(30 * steps)) + growth * steps
    both = np.column_stack([blade, np.r_[np.full(6, blade[0]), blade[:-6]]])
    log = " PROPAN2020 v1.2\n   J=  0.9\n"
    forces = 'TITLE = "PROPAN_NW"\nVARIABLES="T" "KB" "KTX" "KQX""KTTX" "KQTX"\n'
    for step, thrusts in zip(steps, both, strict=True):
        total = thrusts.sum()
        log += f" T= {step}\n Kutta Condition Iter= 1 ERRK= 1E-4\n KTP= {total} KQP= {total / 8}\n"
        for number, thrust in enumerate(thrusts, 1):
            forces += f"{step} {number} {thrust} {thrust / 8} {total} {total / 8}\n"
    (folder / "PROPAN.OUT").write_text(log + " Operation time = 1 hours\n")
    (folder / "FORCES_BLADE_NW.DAT").write_text(forces)


def test_an_unsteady_run_gives_the_mean_of_its_last_turn_and_the_blade_history(tmp_path):
    write_unsteady_run(tmp_path, turns=3)
    record = read(tmp_path)
    assert_holds(quantities(record), j=0.9, kt=0.2, kq=0.025, converged=1)
    angles = 30.0 * np.arange(1, 37)
    thrust = 0.1 + 0.03 * np.cos(np.radians(angles))
    assert_holds(quantities(record, "history"), blade_angle=angles, kt_blade=thrust)


def test_an_unsteady_run_that_still_changes_is_unconverged(tmp_path):
    write_unsteady_run(tmp_path, turns=3, growth=5e-4)
    assert_holds(quantities(read(tmp_path)), converged=0)


def test_a_turbine_log_has_no_advance_ratio(tmp_path):
    log = tmp_path / "PROPAN.OUT"
    log.write_text(" PROPAN2020 v1.2\n TSR= 5.0\n T= 0\n CTT= 0.7  CPT= 0.4\n Operation time = 1\n")
    assert_holds(quantities(read(log)), tip_speed_ratio=5, cd=0.7, cp=0.4)


def test_wake_blocks_become_three_velocities(run):
    assert_holds(
        quantities(read(run / "WAKE.INP")),
        radius_ratio=[0.5] * 3 + [1] * 3,
        angle=[0, 120, 240] * 2,
        axial=[0.41, 0.81, 0.71, 0.42, 0.82, 0.72],
        tangential=[0.01, -0.11, 0.13, 0.02, -0.12, 0.14],
        radial=[0.05, -0.03, -0.07, 0.06, -0.04, -0.08],
    )


def test_tecplot_zones_of_any_packing_join_into_one_table(samples):
    x, p, time, zone = read(samples / "tecplot_zones.dat").channels
    assert (x.name, x.unit, list(x.values())) == ("x", "mm", [1, 2, 1, 2, 3, 1, 2, 3])
    assert list(p.values()) == [10, 20, 7, 7, 7, 4, 5, 6]
    assert zone.labels[int(zone.values()[2])] == "by block"
    assert time.values()[2] == 2.5


def test_tecplot_corner_numbers_are_not_data(samples):
    channels = read(samples / "tecplot_elements.dat").channels
    assert [(c.table, c.name, list(c.values())) for c in channels] == [
        ("nodes", "x", [0, 1, 1, 0]),
        ("nodes", "y", [0, 0, 1, 1]),
        ("cells", "p", [0.25, 0.75]),
    ]


def test_openprop_thickness_is_undefined_at_a_tip_without_chord(samples):
    record = read(samples / "openprop_geometry.txt")
    assert_holds(quantities(record), thickness_ratio=[0.2, 0.05, np.nan], skew=[0, 5, 9])
    expected = {"diameter": 0.2, "blades": 4, "hub_ratio": 0.2, "section": "naca66mod_a08"}
    assert record.drafts[0]["model"] == pytest.approx(expected)


def test_openprop_behind_a_hull_and_in_a_duct(samples):
    record = read(samples / "openprop_output.txt")
    assert_holds(quantities(record), j=0.6, kt=0.18, kt_total=0.2, kq=0.03)
    assert_holds(quantities(record, "loading"), circulation=[0.02, 0.03])


def test_an_xrotor_point_that_is_printed_again_has_still_not_converged(samples, tmp_path):
    text = (samples / "xrotor_two_points.txt").read_text()
    again = text[text.rindex("\n", 0, text.rindex("Solution:")) :]
    (tmp_path / "a.txt").write_text(text + again)
    assert_holds(quantities(read(tmp_path / "a.txt")), j=[0.8, 0.4, 0.4], converged=[1, 0, 0])


def test_xrotor_power_coefficient_advance_ratio_and_convergence(samples):
    record = read(samples / "xrotor_two_points.txt")
    assert_holds(
        quantities(record), j=[0.8, 0.4], kt=[0.12, 0.3], kq=[0.025, 0.05], converged=[1, 0]
    )
    stations = quantities(record, "loading")
    assert_holds(stations, cl=[1.3, 0.4, 0.2] * 2, chord_ratio=[0.15, 0.2, 0.1] * 2)
