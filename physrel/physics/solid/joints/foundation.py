"""This module finds the stiffness with which a board or a package resists the dimple under one pad.

The displacement of the face is that of the coarse mesh plus a fluctuation w, which repeats from ball to ball and fades
with depth. With K the stiffness of one periodic piece, and L the loads at the joint's footprint less their mean over
the face, the compliance is

    C = L' K^-1 L - R (V' K V)^-1 R'

The columns of V are the periodic shapes of the coarse mesh, and R is their fit at the footprint. The second term is
thus what the coarse mesh makes of the same load, which must not be counted twice. The foundation then stores the energy
w' C^-1 w / 2. This is a two-scale method in the manner of Hughes, Feijoo, Mazzei and Quincy,
Comput. Methods Appl. Mech. Eng. 166 (1998) 3-24.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.spatial import KDTree

from physrel.fem.assembly import assembled
from physrel.fem.linear.cholesky import factorised
from physrel.fem.quadrature import quadrature_groups
from physrel.geometry.balls.package import Package
from physrel.materials.elasticity import Elasticity
from physrel.mesh.mesh import Mesh
from physrel.mesh.structured import StructuredGrid
from physrel.mesh.topology import outer_faces
from physrel.physics.model import Model, Part
from physrel.result import Array

# A refined coarse mesh may account for all of the dimple. The foundation keeps this fraction, so that it is not rigid.
_LEAST_LEFT = 0.02
# This is the radius of the fit, in pitches. Over a disc as small as the pad, the fit follows where the coarse mesh's
# lines happen to lie, by up to a sixth of the stress. A wider one smooths away the bending of the face.
_DISC = 0.46


@dataclass(frozen=True, eq=False)
class FaceFit:
    """This is the least-squares fit of u = mean + slope_x x / radius + slope_y y / radius over a disc under a ball.

    With a `count` of six terms it has those of the second degree too, each with a mean of zero over the disc.
    """

    radius: float
    count: int

    @classmethod
    def under(cls, package: Package, count: int) -> "FaceFit":
        """Return the fit for the balls of a package. It ends at the package's edge, if that comes first."""
        first, outermost = package.first_layer, np.array([along[-1] for along in package.positions])
        margin = max((first.half - np.abs(first.centre) - outermost).min(), package.profile.package.radius)
        return cls(float(min(_DISC * package.pitch, margin)), count)

    @property
    def samples(self) -> Array:
        """Return points of equal weight: two Gauss points in the square of the radius, at each of eight angles."""
        radii, angles = np.sqrt(0.5 + np.array([-1, 1]) / 12**0.5), (np.arange(8) + 0.5) * np.pi / 4
        return np.asarray(
            self.radius * radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        ).reshape(-1, 2)

    def terms(self, points: Array) -> Array:
        x, y = points[:, :2].T / self.radius
        return np.column_stack([np.ones(len(points)), x, y, x * x - 0.25, y * y - 0.25, x * y][: self.count])

    @property
    def weights(self) -> Array:
        """Return the matrix from values at the samples to the coefficients."""
        return np.linalg.pinv(self.terms(self.samples))


def by_axis(matrix: sparse.sparray | Array) -> sparse.csr_array:
    """Return the matrix that does to each component of a displacement what `matrix` does to a nodal value."""
    return sparse.csr_array(sparse.kron(sparse.csr_array(matrix), sparse.eye_array(3)))


def stiffness_of(mesh: Mesh, part: Part, temperature: float) -> sparse.csr_array:
    elasticity = Elasticity(part.material, "z", thermal=False).stiffness(np.array([temperature]))
    batches = (
        ((3 * nodes[:, :, None] + np.arange(3)).reshape(len(nodes), -1), matrices)
        for points in quadrature_groups(mesh, part.elements)
        for nodes, matrices in points.stiffness_matrices(elasticity)
    )
    return assembled(mesh.points.size, batches)


def _periodic(points: Array, tile: Array) -> sparse.csr_array:
    """Return the matrix from the distinct nodes of a periodic piece to all its nodes."""
    wrapped = points.copy()
    wrapped[:, :2] = np.where(points[:, :2] > tile / 2 * (1 - 1e-7), -tile / 2, points[:, :2])
    twins = KDTree(wrapped).query_ball_point(wrapped, 1e-7 * tile.min())
    _, distinct = np.unique([min(group) for group in twins], return_inverse=True)
    return sparse.csr_array((np.ones(len(points)), (np.arange(len(points)), distinct)))


def _mean_over_face(mesh: Mesh, level: float) -> Array:
    weights = np.zeros(len(mesh.points))
    for faces in outer_faces(mesh):
        on = (np.abs(mesh.points[faces.nodes, 2] - level) <= mesh.tolerance).all(axis=1)
        np.add.at(weights, faces.nodes[on], np.linalg.norm(faces.area_vectors(mesh)[on], axis=2) @ faces.shape)
    return weights / weights.sum()


class PeriodicPiece:
    """This is the `model` of a foundation's mesh, and its response to a load at each of the points `footprint`."""

    def __init__(self, model: Model, face: float, footprint: Array, temperature: float) -> None:
        mesh, self._model, self._face, self._footprint = model.mesh, model, face, footprint
        self._tile = np.ptp(mesh.points[:, :2], axis=0)
        self._periodic, self._mean = _periodic(mesh.points, self._tile), _mean_over_face(mesh, face)
        spread = by_axis(self._periodic)
        stiffnesses = [spread.T @ stiffness_of(mesh, part, temperature) @ spread for part in model.parts]
        self._stiffness = sparse.csr_array(sum(stiffnesses))
        nodal = np.tile(-self._mean[:, None], len(footprint))
        nodal[KDTree(mesh.points).query(footprint)[1], np.arange(len(footprint))] += 1.0
        loads = np.kron(self._periodic.T @ nodal, np.eye(3))
        # The loads balance, so pinning the first node only removes the translations.
        responses, solved = np.zeros_like(loads), np.ones((self._periodic.shape[1] - 1, 3), dtype=bool)
        responses[3:] = factorised(self._stiffness[3:, 3:], solved).solve(loads[3:].T).T
        # Each material's part of the compliance.
        self._compliances = [responses.T @ (own @ responses) for own in stiffnesses]
        self._inverse = np.linalg.inv(sum(self._compliances))

    def stiffnesses(self, lines: list[Array], fit: FaceFit) -> list[tuple[Part, Array]]:
        """Return each material's part of C^-1, beside a coarse mesh with these `lines`."""
        grid = StructuredGrid(lines, np.ones([len(along) - 1 for along in lines], dtype=bool))

        def coarse_shapes(points: Array) -> Array:
            shapes = grid.interpolation(points, len(grid.points)) @ _periodic(grid.points, self._tile)
            return np.asarray(shapes.toarray())

        shapes, periodic = coarse_shapes(self._model.mesh.points), self._periodic
        fitted = fit.weights @ coarse_shapes(np.column_stack([fit.samples, np.full(len(fit.samples), self._face)]))
        fitted[0] -= self._mean @ shapes
        coarse = np.kron(periodic.T @ shapes / periodic.sum(axis=0)[:, None], np.eye(3))
        inverse = np.linalg.pinv(coarse.T @ (self._stiffness @ coarse), 1e-10, hermitian=True)
        terms, fitted = np.kron(fit.terms(self._footprint), np.eye(3)), np.kron(fitted, np.eye(3))
        # In each direction the coarse mesh gives a fraction of the true compliance, and the foundation adds the rest.
        # That fraction is zero but for the loads that move the footprint as one of the fit's few terms.
        loads = self._inverse @ terms
        energies = terms.T @ loads
        counted, mixes = eigh(energies @ fitted @ inverse @ fitted.T @ energies, energies)
        directions = loads @ mixes
        dimples = self._inverse + (directions * (np.maximum(1 - counted, _LEAST_LEFT) ** -0.5 - 1)) @ directions.T
        return [
            (part, dimples.T @ own @ dimples) for part, own in zip(self._model.parts, self._compliances, strict=True)
        ]
