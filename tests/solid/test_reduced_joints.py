"""Ball arrays with reduced joints, against the same arrays with every ball meshed."""

import numpy as np
import pytest
from ball_arrays import PADS, cycled
from helpers import edited, load, refusal, solve, values, warned

ARRAY = 'columns = 4\nlayers = [{ name = "die", size = "3.6 mm", thickness = "0.4 mm" }]\n'
BOTH = '[variants.reduced]\ngeometry.joints = "reduced"\n'
HEATED = """
[analyses.heat]
kind = "heat"
sources = [{ region = "die", power = "0.6 W" }]
boundaries = [{ on = "board_bottom", heat_transfer = "500 W/m^2/K", ambient = "25 degC" }]
"""


def compare(outcome):
    """Return the reduced run's error in the critical joint, its estimate of that, and its worst error in the map."""
    full, reduced = values(outcome), values(outcome, "reduced")
    assert "cycle.reduction_error" not in full
    assert [reduced[f"cycle.critical_ball_{axis}"] for axis in "xy"] == [
        full[f"cycle.critical_ball_{axis}"] for axis in "xy"
    ]
    tables = [result.tables["balls"].columns for task, result in outcome.finished() if task.name == "cycle"]
    header = next(header for header in tables[0] if "J/m^3" in header)
    maps = [np.sort(table[header]) for table in tables]
    error = reduced["cycle.energy_per_cycle"] / full["cycle.energy_per_cycle"] - 1
    return error, reduced["cycle.reduction_error"], np.abs(maps[1] - maps[0]).max() / maps[0].max()


@pytest.mark.parametrize(
    "pads",
    ["plain", pytest.param("smd", marks=pytest.mark.slow), pytest.param("nsmd", marks=pytest.mark.slow)],
)
def test_reduced_joints_take_the_work_of_meshed_ones(tmp_path, pads):
    error, estimate, in_map = compare(solve(tmp_path, cycled(ARRAY + PADS[pads], cycles=1) + BOTH))
    assert abs(error) < 0.03 and abs(estimate) < 0.05 and in_map < 0.06


@pytest.mark.slow
@pytest.mark.parametrize(("columns", "size", "thickness"), [(10, 8.4, 0.15), (8, 6.4, 0.25), (8, 6.8, 0.74)])
def test_reduced_joints_under_a_thin_die(tmp_path, columns, size, thickness):
    """Joints that followed only the slopes of the first die took 13 % too much work, with no warning."""
    array = edited(ARRAY, ("columns = 4", f"columns = {columns}"), ("3.6", str(size)), ("0.4", str(thickness)))
    error, _, in_map = compare(solve(tmp_path, cycled(array + PADS["plain"], cycles=1) + BOTH))
    assert abs(error) < 0.03 and in_map < 0.06


@pytest.mark.slow
def test_rounding_does_not_change_the_joint_that_training_finds(tmp_path):
    """A factor on several threads rounds differently in every run, by about as much as this modulus differs."""
    nudged = '[variants.nudged]\nmaterials.die.youngs_modulus = "130.000001 GPa"\n'
    outcome = solve(tmp_path, cycled(ARRAY + 'joints = "reduced"', cycles=1) + nudged)
    assert values(outcome, "nudged")["cycle.reduction_error"] == pytest.approx(
        values(outcome)["cycle.reduction_error"], abs=1e-3
    )


@pytest.mark.slow
def test_reduced_joints_under_power_cycling(tmp_path):
    text = edited(
        cycled(ARRAY),
        ('low = "-40 degC", high = "125 degC"', 'heat = "heat", low = "25 degC"'),
        ('"17 ppm/K" }', '"17 ppm/K", thermal_conductivity = "3 W/m/K" }'),
        ('"2.8 ppm/K" }', '"2.8 ppm/K", thermal_conductivity = "140 W/m/K" }'),
        ('cte = "22 ppm/K"', 'cte = "22 ppm/K"\nthermal_conductivity = "58 W/m/K"'),
    )
    error, _, in_map = compare(solve(tmp_path, text + HEATED + BOTH))
    assert abs(error) < 0.03 and in_map < 0.06


def test_what_needs_every_ball_falls_back_to_the_full_mesh_and_says_so(tmp_path):
    text = cycled(ARRAY + 'joints = "reduced"') + 'probes.sag = { field = "displacement_z", reduce = "min" }\n'
    analysis = load(tmp_path, text).tasks["", "cycle"].analysis
    assert "reduction_error" not in analysis.offers
    assert any("The joints are not reduced, because probes" in warning for warning in analysis.warnings)
    underfilled = cycled(ARRAY + 'joints = "reduced"\nunderfill = true', underfill=("8 GPa", 0.3, "30 ppm/K"))
    assert "joints cannot be reduced where underfill surrounds them" in refusal(tmp_path, underfilled)


@pytest.mark.slow
def test_a_finer_mesh_of_the_bodies_does_not_count_the_dimple_under_a_pad_twice(tmp_path):
    text = cycled(ARRAY + 'joints = "reduced"', cycles=1) + "[variants.fine]\ngeometry.refinement = 2\n"
    outcome = solve(tmp_path, text)
    assert values(outcome, "fine")["cycle.energy_per_cycle"] == pytest.approx(
        values(outcome)["cycle.energy_per_cycle"], 0.05
    )


@pytest.mark.slow
def test_a_joint_that_stays_nearly_elastic_is_a_warning(tmp_path):
    text = edited(
        cycled(ARRAY + 'joints = "reduced"'),
        ('low = "-40 degC", high = "125 degC"', 'low = "0 degC", high = "15 degC"'),
    )
    assert warned(solve(tmp_path, text), "stays nearly elastic")


@pytest.mark.slow
def test_a_poorly_trained_joint_is_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr("physrel.physics.solid.joints.cycling.FOR_WORK", (3, 4))
    outcome = solve(tmp_path, cycled(ARRAY + 'joints = "reduced"', cycles=1))
    assert abs(values(outcome)["cycle.reduction_error"]) > 0.05 and warned(outcome, "The reduced critical joint takes")


def molded(substrate, columns=6, joints="full"):
    """With six columns, the die ends right over the second row."""
    layers = f'{{ name = "substrate", size = "5.6 mm", thickness = "{substrate} mm" }}, '
    layers += '{ name = "die", size = "2.4 mm", thickness = "0.27 mm" }, { name = "mold", thickness = "0.7 mm" }'
    polymers = {"substrate": ("24 GPa", 0.2, "14 ppm/K"), "mold": ("18 GPa", 0.3, "12 ppm/K")}
    return cycled(f'columns = {columns}\njoints = "{joints}"\nlayers = [{layers}]\n', cycles=1, **polymers)


@pytest.mark.slow
def test_every_ball_keeps_its_work_where_a_die_ends_over_a_row(tmp_path):
    outcome = solve(tmp_path, molded(0.3) + BOTH)
    error, _, in_map = compare(outcome)
    assert abs(error) < 0.03 and in_map < 0.06
    assert not warned(outcome, "thin layer")


@pytest.mark.slow
def test_a_die_that_ends_close_behind_the_critical_ball_is_a_warning(tmp_path):
    assert warned(solve(tmp_path, molded(0.1, joints="reduced")), "thin layer")


@pytest.mark.slow
def test_a_die_that_ends_beside_a_gap_in_the_array_is_a_warning(tmp_path):
    text = edited(molded(0.3, joints="reduced"), ("columns = 6", "columns = 6\nperimeter_rows = 2"))
    assert warned(solve(tmp_path, text), "beside a gap in the array")


def test_each_foundation_has_the_elements_that_lie_under_its_balls(tmp_path):
    array = load(tmp_path, molded(0.3, 5, "reduced")).models[""]
    array, counts = array.domain.reduced, set()
    for foundation in array.joint.foundations:
        for axis in (0, 1):
            crossed = np.isclose(array.centres[foundation.balls, axis, None], array.grid.lines[axis], atol=1e-9)
            assert (crossed.sum(axis=1) == len(foundation.lines[axis]) - 2).all()
            counts.add(len(foundation.lines[axis]))
    assert 3 in counts
    for side in ("board", "package"):
        balls = np.concatenate([one.balls for one in array.joint.foundations if one.side == side])
        assert sorted(balls) == list(range(9))
