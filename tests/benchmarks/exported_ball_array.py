"""Exports a thermal-cycle case, runs it in CalculiX (`ccx` on the PATH), and compares the energy of the last cycle.

usage: exported_ball_array.py [CASE]

The default is the ball array of meshes/ball_array_2x2.inp with Norton creep. It takes a few minutes.
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
import calculix
from helpers import BALL_ARRAY, values, write_case

from physrel.case.loading import load_case
from physrel.report.deck import make_deck
from physrel.study.runner import run_case


def main(path=None):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        case = load_case(Path(path) if path else write_case(folder, BALL_ARRAY))
        deck, metrics = make_deck(case), values(run_case(case))
        calculix.run(folder, deck.text)
        own = metrics[f"{deck.analysis}.energy_per_cycle"]
        peer = calculix.last_cycle_energy(folder, metrics[f"{deck.analysis}.period"])
        print(f"physrel {own:,.0f} J/m^3, CalculiX {peer:,.0f} J/m^3: {peer / own - 1:+.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
