"""This module joins reduced joints to the coarse meshes of a package and its board."""

import numpy as np

from physrel.fem.modal_points import ModalCoordinates, ModalPoints
from physrel.fem.quadrature import quadrature_groups
from physrel.geometry.balls.coarse import ReducedArray
from physrel.physics.model import Model, Part
from physrel.physics.solid.equilibrium import Points, Solid
from physrel.physics.solid.joints.detailed import SIDES, DetailedJoint
from physrel.physics.solid.joints.training import ReducedJoint, ReducedRegion
from physrel.physics.solid.supports import pinning_dofs, unsupported_modes
from physrel.result import Array


def joint_coordinates(array: ReducedArray, joint: DetailedJoint, modes: int) -> ModalCoordinates:
    """Return every joint's coordinates. The amplitudes of its modes are the DOFs of the first nodes of its prisms."""
    fit, rows = joint.fit, []
    symmetric, gap = np.array([*array.package.symmetric, False]), array.package.profile.gap
    for level in (-1e-9 * gap, (1 + 1e-9) * gap):
        samples = np.pad(array.centres[:, None] + fit.samples, ((0, 0), (0, 0), (0, 1)), constant_values=level)
        # Beyond a symmetry plane the displacement is the mirror image of that in the model.
        signs = np.where(symmetric & (samples < 0), -1.0, 1.0)
        shapes = array.grid.interpolation((signs * samples).reshape(-1, 3), len(array.mesh.points))
        shapes.data[np.abs(shapes.data) < 1e-6] = 0.0
        shapes.eliminate_zeros()
        for ball in range(len(samples)):
            own = shapes[ball * len(fit.samples) : (ball + 1) * len(fit.samples)]
            nodes = np.unique(own.indices)
            values = own[:, nodes].toarray()
            rows.append((nodes, fit.weights * signs[ball].T[:, None, :] @ (values / values.sum(axis=1, keepdims=True))))
    count, triples, width = len(array.centres), modes // 3, max(len(nodes) for nodes, _ in rows)
    nodes = np.hstack([np.zeros((count, 2 * width), dtype=int), array.prism_nodes[:, :triples]])
    weights = np.zeros((count, 3, joint.face_nodes + triples, nodes.shape[1]))
    weights[:, :, joint.face_nodes :, 2 * width :] = np.eye(triples)
    for number, (own_nodes, own_weights) in enumerate(rows):
        end, ball = divmod(number, count)
        nodes[ball, end * width : (end + 1) * width] = np.resize(own_nodes, width)
        terms = slice(end * fit.count, (end + 1) * fit.count)
        weights[ball, :, terms, end * width : end * width + len(own_nodes)] = own_weights
    return ModalCoordinates(nodes, weights, len(array.mesh.points))


def _free_dofs(model: Model, array: ReducedArray, modes: int) -> Array:
    bodies, free = np.arange(len(array.grid.points)), ~model.domain.dirichlet
    rigid = unsupported_modes(model.mesh, bodies, model.domain.dirichlet)
    free.ravel()[pinning_dofs(rigid.reshape(3 * len(bodies), -1))] = False
    free[array.prism_nodes] = False
    free[array.prism_nodes[:, : modes // 3]] = True
    return free


def array_solid(
    model: Model,
    array: ReducedArray,
    joint: DetailedJoint,
    reduced: ReducedJoint,
    coordinates: ModalCoordinates,
    tolerance: float,
) -> Solid:
    none, subsets = np.zeros(0, dtype=int), {len(array.centres): coordinates}

    def modal(region: ReducedRegion, elements: Array) -> ModalPoints:
        own = subsets.get(len(region.balls)) or coordinates[region.balls]
        volumes = array.fractions[region.balls, None] * region.volumes
        return ModalPoints(own, region.operator, volumes, elements, array.prism_nodes[region.balls])

    solder = model.parts[model.part_of_element[array.prisms[0, 0]]]
    points: list[tuple[Part, Points]] = [
        (part, own)
        for part in model.parts
        if len(bodies := part.elements[part.elements < len(array.grid.nodes)])
        for own in quadrature_groups(model.mesh, bodies)
    ]
    points += [(solder, modal(zone, prisms)) for zone, prisms in zip(reduced.zones, array.prisms.T, strict=True)]
    points += [(region.part, modal(region, none)) for region in reduced.linear]
    free = _free_dofs(model, array, reduced.modes)
    return Solid(
        model,
        joint.stress_free,
        free=free,
        tolerance=tolerance,
        points=points,
        start=joint.start,
        extremes=joint.extremes,
    )


def shown_displacement(array: ReducedArray, faces: Array, displacement: Array) -> Array:
    """Return a displacement in which the prisms follow their faces, in place of holding the amplitudes of modes."""
    shown, means = displacement.copy(), faces.reshape(len(faces), len(SIDES), -1, 3)[:, :, 0]
    along = array.mesh.points[array.prism_nodes, 2:] / array.package.profile.gap
    shown[array.prism_nodes] = (1 - along) * means[:, :1] + along * means[:, 1:]
    return shown
