"""This module holds the loads on which a first, rough joint is trained, before the true loads are known."""

import numpy as np

from physrel.loading.history import LoadHistory
from physrel.materials.elasticity import Elasticity
from physrel.physics.model import Part
from physrel.physics.solid.joints.detailed import SIDES, DetailedJoint
from physrel.result import Array

# Each row drives one ramp. It holds the shear, its direction in degrees, the tension, the tilt and the stretch of the
# package's face, in millionths per kelvin beyond free expansion. They span a soft laminate to a ceramic.
_MIXES = np.array([[15, 20, -4, 2, -6], [40, 45, -8, -4, 0], [120, 0, 10, 10, -6]])


def typical_loads(joint: DetailedJoint, cycle: LoadHistory) -> tuple[LoadHistory, LoadHistory]:
    """Return histories of the temperature and of the faces' coordinates, with a ramp and a dwell for each mix."""
    (low, high), gap = cycle.extremes, joint.meshes.package.profile.gap
    temperatures = np.append(joint.start, np.resize([low, high], len(_MIXES)))
    shear, angle, tension, tilt, stretch = (_MIXES * 1e-6 * np.resize([1, -1], len(_MIXES))[:, None] * (low - high)).T
    angle, faces = np.radians(_MIXES[:, 1]), np.zeros((len(temperatures), len(SIDES), joint.fit.count, 3))
    along, package = np.column_stack([np.cos(angle), np.sin(angle)]), faces[1:, SIDES.index("package")]
    package[:, 0, :2], package[:, 0, 2] = gap * shear[:, None] * along, gap * tension
    package[:, 1:3, 2] = joint.fit.radius * tilt[:, None] * along
    package[:, 1, 0] = package[:, 2, 1] = joint.fit.radius * stretch
    faces = faces.cumsum(axis=0)

    def expansion(part: Part) -> Array:
        return Elasticity(part.material, "z").thermal_strain(temperatures, joint.stress_free)

    for spring in joint.springs_of(0):
        foundation, side = spring.foundation, SIDES.index(spring.foundation.side)
        if np.abs(foundation.mesh.centres[:, 2] - foundation.face).argmin() in spring.part.elements:
            faces[:, side, [1, 2], [0, 1]] += joint.fit.radius * expansion(spring.part)[:, :2]
    faces[:, SIDES.index("package"), 0, 2] += gap * expansion(joint.solder)[:, 2]
    times = np.arange(2 * len(_MIXES) + 1) * cycle.duration / 4
    ends = np.arange(1, len(times) + 1) // 2
    return LoadHistory(times, temperatures[ends]), LoadHistory(times, faces.reshape(len(faces), -1)[ends])
