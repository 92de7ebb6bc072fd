"""The basis of earlier corrections, against the assembled stiffness that it never forms."""

import numpy as np
import pytest
from helpers import NORTON, load

from physrel.cores import in_turn
from physrel.fem.assembly import Pattern
from physrel.fem.newton.nodal_basis import NodalBasis
from physrel.fem.newton.subspace import CAPACITY, KEPT, Subspace
from physrel.physics.solid.equilibrium import Solid

LAYERS = f"""
[geometry]
kind = "blocks"
mesh_size = "0.25 mm"
blocks = [
  {{ region = "board", x = ["0 mm", "1.25 mm"], y = ["0 mm", "1 mm"], z = ["0 mm", "0.2 mm"] }},
  {{ region = "solder", x = ["0 mm", "1.25 mm"], y = ["0 mm", "1 mm"], z = ["0.2 mm", "0.3 mm"] }},
  {{ region = "mold", x = ["0 mm", "1.25 mm"], y = ["0 mm", "1 mm"], z = ["0.3 mm", "0.5 mm"] }},
]
[materials.board]
library = "board-orthotropic"
[materials.mold]
glass_transition = {{ temperature = "100 degC" }}
youngs_modulus = {{ below = "18 GPa", above = "0.4 GPa" }}
poisson_ratio = {{ below = 0.3, above = 0.48 }}
cte = "7 ppm/K"
{NORTON}"""


class Rig:
    def __init__(self, folder, single):
        self.solid, self.random = Solid(load(folder, LAYERS).models[""], 400.0), np.random.default_rng(0)
        self.groups, self.shape = [group.points for group in self.solid.groups], self.solid.free.shape
        self.basis = NodalBasis(self.shape, CAPACITY, single, in_turn)
        tangents, laws = self.tangents(300.0), [group.law for group in self.solid.groups]
        constant = {index: tangents[index][0] for index, law in enumerate(laws) if law.constant}
        families = [[index] for index in range(len(laws)) if index not in constant]
        self.subspace = Subspace(self.groups, constant, families, self.basis, in_turn)
        self.subspace.project(tangents)

    def tangents(self, temperature, spread=0.0):
        found = []
        for group in self.solid.groups:
            count = len(group.points)
            heat = temperature + self.random.uniform(-spread, spread, count if spread and not group.law.constant else 1)
            strain = 1e-3 * self.random.normal(size=(count, 6))
            found.append(group.law.update(strain, heat, group.law.initial_state(count), 30.0).tangent)
        return found

    def grow(self, count):
        for _ in range(count):
            self.subspace.add(1e-6 * self.random.normal(size=self.shape))

    def misfit(self, tangents):
        """How far the inverse of the subspace's matrix is from that of V'KV."""
        self.subspace.project(tangents)
        pattern = Pattern([points.nodes for points in self.groups], np.ones(self.shape, dtype=bool))
        values = pattern.zeros()
        for points, tangent in zip(self.groups, tangents, strict=True):
            pattern.add(values, points.stiffness_matrices(tangent))
        upper, size = pattern.matrix(values), self.subspace.size
        vectors = np.array([self.basis[row].ravel() for row in range(size)]).T
        exact = vectors.T @ (upper @ vectors + upper.T @ vectors - upper.diagonal()[:, None] * vectors)
        return np.abs(self.subspace.solve(exact) - np.eye(size)).max()


@pytest.mark.parametrize("single", [False, True])
def test_the_projection_follows_a_glass_transition_and_then_a_field_of_temperature(tmp_path, single):
    rig = Rig(tmp_path, single)
    for count, temperature, spread in ((7, 300.0, 0), (0, 420.0, 0), (10, 373.0, 0), (0, 373.0, 30), (5, 250.0, 0)):
        rig.grow(count)
        assert rig.misfit(rig.tangents(temperature, spread)) < 1e-5
    assert rig.subspace.size == 22


def test_a_compressed_basis_keeps_its_stiffness_and_the_current_step(tmp_path):
    rig = Rig(tmp_path, single=True)
    rig.grow(CAPACITY)
    current = rig.random.normal(size=CAPACITY)
    step = rig.subspace.expand(current)
    kept = rig.subspace.expand(rig.subspace.compress(current)[:KEPT])
    assert np.abs(kept - step).max() < 1e-5 * np.abs(step).max()
    assert rig.misfit(rig.tangents(400.0)) < 1e-5


def test_a_direction_that_the_basis_has_is_not_added(tmp_path):
    rig = Rig(tmp_path, single=True)
    rig.grow(5)
    assert rig.subspace.add(rig.subspace.expand(np.arange(5.0))) is None
    assert rig.subspace.size == 5


def test_directions_that_are_mostly_known_keep_the_projection_accurate(tmp_path):
    rig = Rig(tmp_path, single=True)
    rig.grow(1)
    tangents = rig.tangents(300.0)
    for known in np.resize([1.5, 1.9, 60.0], 30):
        rig.subspace.project(tangents)
        new = rig.subspace.add(1e-6 * rig.random.normal(size=rig.shape))
        rig.subspace.size -= 1
        assert rig.subspace.add(new + known * rig.basis[rig.subspace.size - 1]) is not None
    assert rig.misfit(tangents) < 1e-5
