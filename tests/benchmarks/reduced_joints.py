"""Measures the accuracy, time and memory of ball arrays with reduced joints, as whole processes on two threads.

usage: reduced_joints.py accuracy [NAME ...]    six unlike packages, against the same with every ball meshed
       reduced_joints.py survey [NUMBER ...]    the same for twenty random packages of about a hundred balls
       reduced_joints.py scale [NAME ...]       flip chips of up to 2,116 balls
"""

import random
import sys
import tempfile
from pathlib import Path

from against_calculix import LARGE, run_physrel
from helpers import write_case

from physrel.case.loading import load_case
from physrel.case.variants import merge
from physrel.case.writing import case_text


def elastic(modulus, ratio, cte):
    return {"youngs_modulus": f"{modulus} GPa", "poisson_ratio": ratio, "cte": f"{cte} ppm/K"}


def layer(name, size, thickness):
    return {"name": name, "size": f"{size} mm", "thickness": f"{thickness} mm"}


def pad(diameter, kind="plain", **more):
    return {"diameter": f"{diameter} mm", "thickness": "15 um", "type": kind, **more}


MATERIALS = {
    "board": elastic(22, 0.15, 17),
    "pads": elastic(121, 0.3, 17),
    "die": elastic(130, 0.28, 2.8),
    "substrate": elastic(24, 0.2, 14),
    "bumps": elastic(8, 0.3, 28),
    "mold": elastic(18, 0.3, 12),
    "ceramic": elastic(300, 0.22, 6.5),
    "lid": elastic(121, 0.3, 17),
}
PROFILES = {"G": {"condition": "G", "ramp": "15 min", "dwell": "15 min"}}
PROFILES["J"] = {"condition": "J", "ramp": "10 min", "dwell": "10 min"}


def package(columns, pitch, sphere, board, layers, solder="sac305-motalab", profile="G", materials=None, **keys):
    geometry = {"kind": "ball_array", "columns": columns, "pitch": f"{pitch} mm", "sphere_diameter": f"{sphere} mm"}
    geometry |= {"package_pad": pad(pitch / 2), "board": {"thickness": f"{board} mm"}, "layers": layers} | keys
    names = {"board", "pads", *(one["name"] for one in layers), *(keys.keys() & {"lid"})}
    used = {name: MATERIALS[name] for name in names} | {"solder": {"library": solder}} | (materials or {})
    cycle = {"kind": "thermal_cycle", "profile": PROFILES[profile], "cycles": 2}
    return {"format": 1, "geometry": geometry, "materials": used, "analyses": {"cycle": cycle}}


def flip_chip(columns, die, **keys):
    layers = [layer("substrate", columns + 1, 1.4), layer("bumps", die, 0.08), layer("die", die, 0.75)]
    return package(columns, 1, 0.6, 2.4, layers, profile="J", **keys)


def as_made(diameter):
    return {"package_pad": pad(diameter, "smd", finish="nickel"), "board_pad": pad(diameter, "nsmd")}


LID = {"thickness": "1 mm", "foot_width": "2 mm"}
UBM = {"package_pad": pad(0.22, "ubm")}
ACCURACY = {
    "ceramic-100": package(10, 0.8, 0.46, 1.6, [layer("ceramic", 9, 0.8)], "snagcu-schubert", **as_made(0.4)),
    "wafer-level-144": package(12, 0.4, 0.25, 1, [layer("die", 5, 0.35)], **as_made(0.22) | UBM),
    "lidded-196": flip_chip(14, 7, solder="snpb-darveaux", lid=LID, **as_made(0.5)),
    "perimeter-208": package(
        17, 0.8, 0.46, 1, [layer("substrate", 15, 0.3), layer("die", 8.5, 0.27), layer("mold", 15, 0.7)],
        materials={"mold": {"library": "mold-compound"}}, perimeter_rows=4, **as_made(0.4),
    ),
    "molded-484": package(
        22, 0.8, 0.46, 1.6, [layer("substrate", 19, 0.3), layer("die", 11.2, 0.3), layer("mold", 19, 0.8)]
    ),
    "gap-512": flip_chip(24, 12, solder="snagcu-schubert", missing=["J9:T16"]),
}  # fmt: skip
SCALE = {
    "flip-chip-529": flip_chip(23, 11),
    "flip-chip-2116": flip_chip(46, 22),
    "lidded-2116": flip_chip(46, 22, lid=LID, **as_made(0.5)),
    "flip-chip-2116-superlu": flip_chip(46, 22),
    "whole-2116": flip_chip(46, 22, symmetry=[]),
}


def random_package(seed):
    draw, kind, keys = random.Random(seed), ("wafer", "mold", "flip", "ceramic", "mold", "lid")[seed % 6], {}
    pitch, columns = draw.choice([0.4, 0.5, 0.65, 0.8, 1.0]), draw.choice([10, 10, 11, 12])
    size = round(columns * pitch + draw.choice([0, 0.3, 1]) * pitch, 2)
    die = round(size * draw.uniform(0.45, 0.8), 2)
    if kind == "wafer":
        layers = [layer("die", size, draw.choice([0.15, 0.25, 0.35, 0.5]))]
    elif kind == "ceramic":
        layers = [layer("ceramic", size, draw.choice([0.3, 0.6, 1.2]))]
    elif kind == "mold":
        thickness = draw.choice([0.12, 0.25])
        layers = [layer("substrate", size, draw.choice([0.18, 0.25, 0.36])), layer("die", die, thickness)]
        layers.append(layer("mold", size, thickness + draw.choice([0.15, 0.4])))
    else:
        die = round(size * draw.uniform(0.45, 0.6), 2)
        layers = [layer("substrate", size, draw.choice([0.3, 0.5, 0.9])), layer("bumps", die, 0.06)]
        layers.append(layer("die", die, draw.choice([0.3, 0.7])))
    if kind == "lid":
        keys["lid"] = {"thickness": "0.4 mm", "foot_width": f"{0.1 * size:.2f} mm"}
    if draw.random() < 0.5:
        keys |= as_made(round(pitch / 2, 3))
    balls = draw.choice(["all", "all", "perimeter", "no corners"])
    if balls == "perimeter" or columns == 12:
        keys["perimeter_rows"] = draw.choice([3, 4])
    if balls == "no corners":
        keys["missing"] = [f"{row}{column}" for row in ("A", "ABCDEFGHJKLM"[columns - 1]) for column in (1, columns)]
    solder = draw.choice(["sac305-motalab", "snagcu-schubert", "snpb-darveaux"])
    board = draw.choice([0.6, 1, 1.6, 2.4])
    return package(columns, pitch, round(0.58 * pitch, 3), board, layers, solder, draw.choice("GGJ"), **keys)


SURVEY = {str(seed): random_package(seed) for seed in range(20)}


def run(folder, text, solver=""):
    seconds, memory, summary = run_physrel(write_case(folder, text), PHYSREL_SOLVER=solver)
    metrics = {name.removeprefix("cycle."): one["value"] for name, one in summary["metrics"].items()}
    return f"{seconds:.1f} s, {memory:.2f} GB", metrics


def accuracy(folder, name):
    (full_cost, full), (cost, reduced) = (
        run(folder, case_text(merge((ACCURACY | SURVEY)[name], {"geometry": {"joints": joints}})))
        for joints in ("full", "reduced")
    )
    places = [sorted(round(1e3 * abs(one[f"critical_ball_{axis}"]), 2) for axis in "xy") for one in (full, reduced)]
    error = reduced["energy_per_cycle"] / full["energy_per_cycle"] - 1
    print(
        f"{name}: {error:+.1%}, estimated {reduced['reduction_error']:+.1%}; balls at {places}; {full_cost} -> {cost}"
    )


def scale(folder, name):
    solver = "superlu" if name.endswith("superlu") else ""
    cost, metrics = run(folder, case_text(SCALE[name]), solver)
    estimate = "" if solver else f" (estimated {load_case(folder).tasks['', 'cycle'].memory / 1e9:.2f} GB)"
    print(f"{name}: {cost}{estimate}; {metrics['energy_per_cycle']:.0f} J/m^3, error {metrics['reduction_error']:+.1%}")


if __name__ == "__main__":
    jobs = {"accuracy": (accuracy, ACCURACY), "survey": (accuracy, SURVEY), "scale": (scale, SCALE)}
    measure, known = jobs[sys.argv[1]]
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as scratch:
        print("For scale, 5 x 5 meshed balls:", run(Path(scratch, "large"), LARGE)[0])
        for name in sys.argv[2:] or known:
            measure(Path(scratch, name), name)
