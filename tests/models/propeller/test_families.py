"""Series propellers against their printed tables, and variants against their stated laws."""

import numpy as np
import pytest

from towlab.models.propeller.families import kaplan, perturbed, scaled, wageningen_b
from towlab.models.propeller.geometry import Propeller, Stations
from towlab.models.propeller.sections import section_form
from towlab.models.propeller.tables.reading import published

RADIUS = np.array([0.2, 0.45, 0.7, 0.85, 1.0])
SPAN = np.array([0, 0.3125, 0.625, 0.8125, 1])
TILT = np.array([-1, -0.5, 0, 0.3, 0.6])
"""Linear in r, 0 at 0.7 R and -1 at the root, which lies further from there than the tip."""


def parent(skew=24.0, rake=0.08):
    chord, pitch = 0.33 - 0.1 * RADIUS, 0.8 + 0.3 * RADIUS
    sizes = 0.17 - 0.13 * RADIUS, 0.04 - 0.02 * RADIUS
    stations = Stations(RADIUS, chord, pitch, rake * SPAN**3, skew * SPAN, *sizes)
    return Propeller(3, stations, section_form("ogival"), 0.2)


def mid_chord_ahead(at):
    """The length of the pitch helix from the generator line to mid-chord."""
    x, angle = at.wrap(0.0, 0.0)
    return np.sign(angle) * np.hypot(x + at.rake, angle * at.radius / 2)


def face_and_back(propeller, radius, x):
    """Heights above the pitch line, over D."""
    at = propeller.at(radius)
    thickness, camber, baseline = np.ravel(propeller.section.at(at.radius, np.array([x])))
    middle = at.camber * camber + at.thickness * baseline
    return at.chord * (middle + np.array([-0.5, 0.5]) * at.thickness * thickness)


@pytest.mark.parametrize(
    ("name", "sums"),
    [
        ("ka_outline", (5.4, 424.43, 438.99, 863.42, 0.1828, 4.1987)),
        ("ka_sections", (70.2, 16.65, 6874.65, 243.53)),
        ("naca66mod_a08_ordinates", (11.6, 7.9024, 14.724)),
        ("nozzle_19a_ordinates", (701.25, 85.32, 68.95)),
        ("wageningen_b4_pitch_distribution", (5.4, 8.651)),
        ("wageningen_b_outline", (63, 10.8, 31.352, 8.69, 6.431, 0.5004, 0.036)),
        ("wageningen_b_sections", (133, 10.2, 12.7147, 124.3995)),
    ],
)
def test_tables_keep_the_column_sums_of_their_checked_transcripts(name, sums):
    table = published(name)
    assert [np.nansum(table[column]) for column in table.dtype.names] == pytest.approx(sums)


@pytest.mark.parametrize(
    ("blades", "factor", "nose", "pitch", "hub"),
    # Oosterveld and van Oossanen 1975, at 0.4 R.
    [(3, 2.0, 0.599, 1, 0.18), (4, 2.05, 0.601, 0.95, 0.167), (5, 2.05, 0.601, 1, 0.167)],
)
def test_a_b_series_section_has_the_printed_size_and_place(blades, factor, nose, pitch, hub):
    propeller = wageningen_b(blades, 0.55, 1.15)
    at, chord = propeller.at(0.4), factor * 0.55 / blades
    assert (propeller.blades, propeller.hub_ratio) == (blades, hub)
    assert at.chord == pytest.approx(chord)
    assert at.pitch == pytest.approx(1.15 * pitch)
    assert at.thickness * chord == pytest.approx(0.0402 - 0.003 * blades)
    assert at.rake == pytest.approx(0.2 * 0.267949, rel=1e-5)
    assert mid_chord_ahead(at) + chord / 2 == pytest.approx(nose * chord)


def test_the_b_series_tip_continues_the_parabola_of_the_mid_chord_line():
    ahead = mid_chord_ahead(wageningen_b(5, 0.55, 1.15).stations)
    assert ahead[-1] == pytest.approx(np.polyval(np.polyfit([0.7, 0.8, 0.9], ahead[-4:-1], 2), 1))


@pytest.mark.parametrize(
    ("radius", "greatest", "x", "v1", "v2", "edge"),
    [
        (0.3, 0.0464 - 5 * 0.0035, 0.35 + 0.65 * 0.7, 0.0943, 0.4885, 0.0018 + 0.0032 * 0.55),
        (0.3, 0.0464 - 5 * 0.0035, 0.35 * 0.4, 0.0503, 0.752, 0.002),
        (0.7, 0.0216 - 5 * 0.0015, 0.443 * 0.3, 0, 0.5615, 0.002),
        (0.9, 0.0067, 0.9, 0, 0.36, 0.0067 / 2),  # no edge is thicker than half of its section
    ],
)
def test_b_series_ordinates_follow_the_tables_of_v1_and_v2(radius, greatest, x, v1, v2, edge):
    expected = v1 * (greatest - edge), (v1 + v2) * (greatest - edge) + edge
    found = face_and_back(wageningen_b(5, 0.55, 1.15), radius, x)
    assert found == pytest.approx(expected, abs=2e-7)


def test_a_ka_section_has_the_printed_size_and_place():
    """Oosterveld 1970 gives lengths in per cent of the chord at 0.6 R, which is 1.969 D EAR/Z."""
    propeller = kaplan(5, 0.75, 1.15)
    at, per_cent = propeller.at(0.3), 0.0029535
    edges = mid_chord_ahead(at) + np.array([0.5, -0.5]) * at.chord
    assert edges == pytest.approx([40.42 * per_cent, -36.17 * per_cent])
    assert np.ravel([at.thickness * at.chord, at.pitch, at.rake]) == pytest.approx(
        [0.0352, 1.15, 0]
    )
    assert propeller.hub_ratio == 0.167


def test_ka_ordinates_follow_the_table_and_run_out_to_blunt_edges():
    propeller = kaplan(5, 0.75, 1.15)

    def per_cent(x, radius=0.3, greatest=0.0352):
        return 100 * face_and_back(propeller, radius, x) / greatest

    assert per_cent(0.3976 * 0.4) == pytest.approx([2.72, 2.72 + 75.62], abs=2e-3)
    assert per_cent(0.3976 + 0.6024 * 0.8) == pytest.approx([4.62, 4.62 + 39.05], abs=2e-3)
    # The printed face at an edge is the tip of its rounding, and so lies on the mean line.
    tail = np.polyval(np.polyfit([0.4, 0.6, 0.8], [84.14, 66.63, 39.05], 2), 1)
    assert per_cent(1.0) == pytest.approx([13.85 - tail / 2, 13.85 + tail / 2])
    assert per_cent(0.0) == pytest.approx([21.18, 21.18])
    # A flat face stays flat, and the nose lies at half of the thickness that the back runs out to.
    nose = np.polyval(np.polyfit([0.9, 0.95], [34.39, 26.9], 1), 1)
    assert per_cent(0.0, 0.8, 0.0092) == pytest.approx([nose / 2, nose / 2])


def test_a_scaled_blade_keeps_its_thickness_and_the_shares_of_skew_and_camber():
    old = parent().stations
    # The parent's mean chord is 0.27, and its P/D at 0.7 R is 1.01.
    area_ratio = 3 * 0.27 * 0.4 / (np.pi / 4)
    new = scaled(parent(), 5, 1.3 * area_ratio, 1.212).stations
    expected = old._replace(
        chord=0.78 * old.chord,
        pitch=1.2 * old.pitch,
        skew=0.78 * old.skew,
        thickness=old.thickness / 0.78,
    )
    assert np.array(new) == pytest.approx(np.array(expected))
    assert scaled(parent(), 5).stations.chord == pytest.approx(0.6 * old.chord)


@pytest.mark.parametrize(
    ("name", "change"), [("pitch", 0.1 * TILT), ("camber", 0.3), ("skew", 0.5), ("rake", 0.5)]
)
def test_a_perturbation_multiplies_one_distribution_by_its_stated_change(name, change):
    old = parent().stations
    expected = old._replace(**{name: getattr(old, name) * (1 - 0.7 * change)})
    assert np.array(perturbed(parent(), {name: -0.7}).stations) == pytest.approx(np.array(expected))


def test_a_perturbed_chord_tilts_at_the_same_area_and_thickness():
    old, new = parent(), perturbed(parent(), {"chord": 0.7})
    wider = new.stations.chord / old.stations.chord
    assert wider / wider[2] == pytest.approx(1 + 0.14 * TILT)
    assert new.area_ratio == pytest.approx(old.area_ratio)
    assert new.stations.thickness * wider == pytest.approx(old.stations.thickness)


def test_slight_skew_and_rake_are_perturbed_as_if_they_reached_their_least_values():
    """They are made up to 10° by a parabola, and to 0.05 D by a straight line."""
    new = perturbed(parent(3.0, 0.02), {"skew": 0.6, "rake": -0.8}).stations
    assert new.skew == pytest.approx(1.3 * 3 * SPAN + 0.3 * 7 * SPAN**2)
    assert new.rake == pytest.approx(0.6 * 0.02 * SPAN**3 - 0.4 * 0.03 * SPAN)
