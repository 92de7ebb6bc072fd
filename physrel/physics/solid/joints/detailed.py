"""This module holds one joint in full detail, between the elastic foundations of its board and its package."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from physrel.fem.assembly import assembled
from physrel.fem.linear.cholesky import factorised
from physrel.fem.modal_points import ModalCoordinates, ModalPoints, equivalent_points
from physrel.fem.quadrature import quadrature_groups
from physrel.geometry.balls.joint import Foundation, JointMeshes
from physrel.loading.history import LoadHistory
from physrel.materials.elasticity import Elasticity
from physrel.mesh.mesh import Mesh
from physrel.physics.model import Model, Part
from physrel.physics.solid.equilibrium import INELASTIC_TOLERANCE, Points, Solid, SolidState
from physrel.physics.solid.freezing import start_temperature
from physrel.physics.solid.integration import TimeIntegration
from physrel.physics.solid.joints.foundation import FaceFit, PeriodicPiece, by_axis, stiffness_of
from physrel.physics.solid.joints.models import with_face_nodes
from physrel.physics.solid.time_stepping import Actions
from physrel.result import Array

SIDES = ("board", "package")


@dataclass(frozen=True, eq=False)
class FoundationSpring:
    """This is one material's part of a foundation. `stiffness` acts on the joint's `nodes`, those of the face last."""

    foundation: Foundation
    part: Part
    nodes: Array
    stiffness: Array

    @property
    def volume(self) -> float:
        return float(self.foundation.mesh.volumes[self.part.elements].sum())


class DetailedJoint:
    """The foundations are made for the materials' stiffness halfway between the `extremes`, and scale with it.

    `model_on` gives a mesh its materials. An assembly that was cured hotter may `start` at that temperature.
    """

    def __init__(
        self,
        meshes: JointMeshes,
        model_on: Callable[[Mesh], Model],
        extremes: tuple[float, float],
        stress_free: float,
        start: float = 0.0,
    ) -> None:
        temperature, self.extremes = float(np.mean(extremes)), extremes
        self.meshes, self.temperature, self.stress_free = meshes, temperature, stress_free
        self.model = model_on(with_face_nodes(meshes))
        self.solder = self.model.parts[self.model.part_of_element[meshes.zones[0][0]]]
        self.start = max(start, start_temperature(self.model, stress_free))
        points, self.fit = meshes.mesh.points, FaceFit.under(meshes.package, meshes.face_terms)
        # Each term of each face's fit is a triple of coordinates, which the mesh carries as a further node.
        self.face_nodes = len(SIDES) * self.fit.count
        self.free = np.repeat(np.arange(len(points) + self.face_nodes) < len(points), 3).reshape(-1, 3)
        self.springs: list[FoundationSpring] = []
        pieces: dict[Mesh, PeriodicPiece] = {}
        for foundation in meshes.foundations:
            fit, footprint = self.fit, meshes.mesh.nodes_in_plane(2, foundation.face)
            nodes = np.append(footprint, len(points) + fit.count * SIDES.index(foundation.side) + np.arange(fit.count))
            relative = by_axis(np.hstack([np.eye(len(footprint)), -fit.terms(points[footprint])]))
            if (mesh := foundation.mesh) not in pieces:
                pieces[mesh] = PeriodicPiece(model_on(mesh), foundation.face, points[footprint], temperature)
            for part, stiffness in pieces[mesh].stiffnesses(foundation.lines, fit):
                self.springs.append(FoundationSpring(foundation, part, nodes, relative.T @ stiffness @ relative))
        self._responses: dict[tuple[FoundationSpring, ...], Array] = {}

    def elasticity(self, part: Part) -> Array:
        return np.asarray(Elasticity(part.material, "z", thermal=False).stiffness(np.array([self.temperature]))[0])

    def springs_of(self, ball: int) -> tuple[FoundationSpring, ...]:
        return tuple(spring for spring in self.springs if ball in spring.foundation.balls)

    @cached_property
    def part_stiffnesses(self) -> list[sparse.csr_array]:
        return [stiffness_of(self.model.mesh, part, self.temperature) for part in self.model.parts]

    def stiffness(self, ball: int) -> sparse.csr_array:
        """Return the elastic stiffness of the joint with the foundations of one ball."""
        springs = [
            ((3 * spring.nodes[:, None] + np.arange(3)).reshape(1, -1), spring.stiffness[None])
            for spring in self.springs_of(ball)
        ]
        return sparse.csr_array(sum(self.part_stiffnesses, assembled(self.free.size, springs)))

    def elastic_response(self, ball: int) -> Array:
        """Return the displacement of the elastic joint for a unit of each coordinate of the faces, by DOF."""
        return self._elastic_responses(ball)[:, : 3 * self.face_nodes]

    def thermal_response(self, ball: int) -> Array:
        """Return the displacement of the elastic joint between fixed faces, for a unit expansion of each material."""
        return self._elastic_responses(ball)[:, 3 * self.face_nodes :]

    def _elastic_responses(self, ball: int) -> Array:
        if (key := self.springs_of(ball)) not in self._responses:
            stiffness, size = self.stiffness(ball), int(self.free.sum())
            # A material that is stretched evenly in all directions pushes on its nodes as it would if it expanded.
            thermal = [(own @ self.model.mesh.points.ravel())[:size] for own in self.part_stiffnesses]
            loads = np.vstack([-stiffness[size:, :size].toarray(), *thermal])
            solved = factorised(stiffness[:size, :size], self.free).solve(loads).T
            self._responses[key] = np.vstack([solved, np.eye(3 * self.face_nodes, len(loads))])
        return self._responses[key]

    @cached_property
    def _spring_points(self) -> dict[FoundationSpring, ModalPoints]:
        found = {}
        for spring in self.springs:
            mean = np.zeros((6, len(spring.stiffness)))
            operator = equivalent_points(spring.stiffness, mean, spring.volume, self.elasticity(spring.part))
            coordinates = ModalCoordinates.of_nodes(spring.nodes, len(self.free))
            volumes = np.full((1, len(operator)), spring.volume / len(operator))
            found[spring] = ModalPoints(coordinates, operator, volumes, np.zeros(0, dtype=int), spring.nodes[None, -1:])
        return found

    def points(self, model: Model) -> list[tuple[Part, Points]]:
        return [(part, own) for part in model.parts for own in quadrature_groups(model.mesh, part.elements)]

    def driven(self, ball: int, faces: Callable[[float], Array]) -> Actions:
        """Return the actions under which the faces follow a history of their coordinates."""
        response = self.elastic_response(ball)
        return Actions(displacement=lambda time: (response @ faces(time)).reshape(-1, 3))

    def states(
        self, ball: int, faces: Callable[[float], Array], history: LoadHistory, slack: float
    ) -> list[SolidState]:
        """Return the joint's state at the start of a history of temperature, and at the end of each time step."""
        solid, actions = self.solid(self.model, ball, INELASTIC_TOLERANCE), self.driven(ball, faces)
        integration = TimeIntegration(solid, [self.solder.elements], lambda state: state, actions, slack=slack)
        start = integration.stepper.start(history.times[0])
        return [start.state, *integration.follow(start, history, None, lambda time: None).records[1::2]]

    def solid(self, model: Model, ball: int, tolerance: float) -> Solid:
        """Return the solid of a `joint_model` on the foundations of one ball."""
        points = self.points(model)
        springs = [(spring.part, self._spring_points[spring]) for spring in self.springs_of(ball)]
        return Solid(
            model,
            self.stress_free,
            free=self.free,
            tolerance=tolerance,
            points=[*points, *springs],
            start=self.start,
            extremes=self.extremes,
        )
