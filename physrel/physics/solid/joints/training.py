"""This module reduces a detailed joint to a few modes and quadrature points, which still follow the solder's own law.

It learns from a few solutions of the detailed joint:

1. Its displacement is written u = E g + M q. E is the elastic response to the motion g of the two faces. The modes M
   are the leading singular vectors, in the energy norm, of what creep and expansion add to that.
2. In each zone of the solder, a few of the quadrature points get positive weights that integrate the virtual work and
   the inelastic work of all those solutions. This is the empirical cubature of Hernandez, Caicedo and Ferrer, Comput.
   Methods Appl. Mech. Eng. 313 (2017) 687-722.
3. What is linear is integrated exactly: the other materials, the foundations, and the solder's change of volume.

The mirror images of every solution are solutions too, so they join the training at no cost.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import eigh, qr
from scipy.optimize import nnls
from scipy.spatial import KDTree

from physrel.fem.modal_points import equivalent_points
from physrel.fem.quadrature import QuadraturePoints, quadrature_groups
from physrel.materials.tensors import DEVIATOR
from physrel.physics.model import Part
from physrel.physics.solid.equilibrium import SolidState
from physrel.physics.solid.joints.detailed import DetailedJoint
from physrel.result import Array

# These are the modes, and the quadrature points in each zone, of a joint that is to give its forces and of one that is
# to give its work. With the latter, the energy of a ball that was trained on is within about 2 % of the detailed one;
# 45 points left 5 %.
FOR_FORCES, FOR_WORK = (24, 20), (45, 80)
# Where the balls stand on more kinds of foundation than this, they need so many more modes for the same accuracy.
_FEW_FOUNDATIONS, _MORE_MODES = 4, 15
# The time steps of a run for training may make this many times the usual error.
TRAINING_SLACK = 15.0
# The inelastic work is what is reported, so the quadrature rule minds it this much more than the virtual work.
_WORK_WEIGHT = 4.0
# With equal weights the mirror images would tie, and rounding would choose among them, anew in every run.
_IMAGE_WEIGHTS = 1 + 0.01 * np.sqrt(np.arange(8))
_MEAN = np.array([1.0, 1.0, 1.0, 0.0, 0.0, 0.0]) / 3**0.5
_SHEARS = np.linalg.svd(_MEAN[None])[2][1:]


@dataclass(frozen=True, eq=False)
class ReducedRegion:
    """This is a region of a reduced joint: B at its points, their volumes, and the `balls` that have it."""

    part: Part
    operator: Array
    volumes: Array
    balls: Array


@dataclass(frozen=True, eq=False)
class ReducedJoint:
    """The coordinates of a reduced joint are those of its faces, and then the amplitudes of its modes."""

    zones: list[ReducedRegion]
    linear: list[ReducedRegion]
    modes: int


def _symmetries(joint: DetailedJoint, points: Array) -> list[tuple[Array, Array]]:
    """Return each symmetry of the joint: its matrix, and the position among `points` from which each one comes."""
    tile, tree, found = joint.meshes.package.grid.tile, KDTree(points), []
    for x, y, order in product((1, -1), (1, -1), ([0, 1, 2], [1, 0, 2])[: 2 if math.isclose(tile[0], tile[1]) else 1]):
        matrix = np.diag([x, y, 1.0])[order]
        found.append((matrix, tree.query(points @ matrix)[1]))
    return found


def _leading(vectors: Array, stiffness: Array, count: int) -> tuple[Array, Array]:
    """Return the leading singular vectors of some columns in the norm of a stiffness, and their singular values."""
    squares, mixes = np.linalg.eigh(vectors.T @ (stiffness @ vectors))
    kept = np.flatnonzero(squares > 1e-12 * squares[-1])[::-1][:count]
    return vectors @ mixes[:, kept] / np.sqrt(squares[kept]), np.sqrt(squares[kept])


def _modes(joint: DetailedJoint, runs: list[list[SolidState]], count: int) -> Array:
    """Return the modes by DOF, scaled so that each is about as stiff as the joint is in shear."""
    response, stiffness, size = joint.elastic_response(0), joint.stiffness(0), int(joint.free.sum())
    steps = np.hstack([np.diff([state.displacement.ravel() for state in run], axis=0).T for run in runs])
    steps -= response @ steps[size:]
    # Small steps count too, but not so much that their solver's error becomes a mode.
    sizes = np.sqrt(np.sum(steps * (stiffness @ steps), axis=0))
    steps /= sizes + np.median(sizes) + 1e-300
    shear = np.sqrt(response[:, 0] @ stiffness @ response[:, 0])
    # Other balls have other layers behind their pads, and so another elastic response.
    others = [(joint.elastic_response(one.balls[0]) - response) / shear for one in joint.meshes.foundations]
    # Expansion changes the volume and creep does not, so a mode that mixed the two would lock.
    thermal, snapshots = _leading(joint.thermal_response(0), stiffness, count)[0], np.hstack([steps, *others])
    shapes, sizes = _leading(snapshots - thermal @ (thermal.T @ (stiffness @ snapshots)), stiffness, count)
    nodal = (shapes * sizes)[:size].reshape(size // 3, 3, -1)
    images = [
        weight * (matrix @ nodal[order]).reshape(size, -1)
        for weight, (matrix, order) in zip(_IMAGE_WEIGHTS, _symmetries(joint, joint.meshes.mesh.points), strict=False)
    ]
    shapes, _ = _leading(np.pad(np.hstack(images), ((0, 3 * joint.face_nodes), (0, 0))), stiffness, count)
    shapes = np.hstack([thermal, shapes])[:, :count]
    return np.asarray(shear * shapes[:, : shapes.shape[1] // 3 * 3])


def _strains(groups: list[QuadraturePoints], basis: Array) -> Array:
    """Return B, by point, component and column of the basis."""
    return np.stack([np.vstack([one.strain(shape.reshape(-1, 3)) for one in groups]) for shape in basis.T], axis=2)


def _cubature(integrands: Array, volumes: Array, orders: list[Array], count: int) -> tuple[Array, Array]:
    """Return a few points and their volumes, which integrate a constant and the main patterns of the `integrands`."""
    roots = np.sqrt(volumes / volumes.sum())
    weighted = (integrands - roots**2 @ integrands) * roots[:, None]
    products = weighted @ weighted.T
    products = sum(
        weight * products[np.ix_(order, order)] for weight, order in zip(_IMAGE_WEIGHTS, orders, strict=False)
    )
    patterns = eigh(products, subset_by_index=(max(len(roots) - count + 1, 1), len(roots) - 1))[1]
    conditions = np.vstack([roots, patterns.T])
    # Many rules meet the conditions. Points of equal volume would tie for the first place, so each gets a slight bias.
    bias = np.linspace(1.0, 1.01, len(roots))
    factors = nnls(conditions * bias, conditions @ roots, maxiter=100 * len(roots))[0] * bias * roots
    chosen = np.flatnonzero(factors > 1e-9)
    return chosen, factors[chosen] * volumes.sum() / factors[chosen].sum()


def _with_moments(values: Array, weights: Array, exact: Array, volumes: Array) -> Array:
    """Return the `values` at some points after the least change that gives them the mean and covariance of `exact`.

    Both are by point, component and mode. The change is the solution of an orthogonal Procrustes problem.
    """
    mean, modes, roots = np.tensordot(volumes, exact, 1) / volumes.sum(), exact.shape[2], np.sqrt(weights)
    root = qr(((exact - mean) * np.sqrt(volumes)[:, None, None]).reshape(-1, modes), mode="r")[0][:modes]
    centred = np.linalg.svd(roots[None])[2][1:]
    own = np.tensordot(centred * roots, values, 1)
    left, _, right = np.linalg.svd(own.reshape(-1, modes) @ root.T, full_matrices=False)
    return np.asarray(mean + np.tensordot((centred / roots).T, (left @ right @ root).reshape(own.shape), 1))


def train(
    joint: DetailedJoint, runs: list[list[SolidState]], modes: int, points_per_zone: int, rough: bool = False
) -> ReducedJoint:
    """Reduce a joint. Each of the `runs` holds its states at the ends of the time steps of one solution.

    A `rough` joint only finds the loads for another training, so it gets no more modes for many foundations.
    """
    mesh, solder, everywhere = joint.model.mesh, joint.solder, joint.meshes.balls
    if len(joint.meshes.foundations) > _FEW_FOUNDATIONS and not rough:
        modes += _MORE_MODES
    basis = np.hstack([joint.elastic_response(0), _modes(joint, runs, modes)])
    own = [index for index, (part, _) in enumerate(joint.points(joint.model)) if part is solder]
    groups = list(quadrature_groups(mesh, solder.elements))
    strains, volumes = _strains(groups, basis), np.concatenate([points.volumes for points in groups])
    elements = np.concatenate([points.elements.repeat(points.per_element) for points in groups])
    positions = np.vstack([mesh.quadrature_positions(points.block, points.nodes).reshape(-1, 3) for points in groups])
    states = [state for run in runs for state in run[1:]]
    stresses = DEVIATOR @ np.stack([np.vstack([state.stresses[index] for index in own]) for state in states], axis=2)
    totals = [[np.concatenate([state.law_states[index]["work"] for index in own]) for state in run] for run in runs]
    work = np.hstack([np.diff(total, axis=0).T for total in totals])
    stresses /= np.sqrt(volumes @ np.sum(stresses**2, axis=1)) + 1e-300
    deviators, swelling, zones = DEVIATOR @ strains, _MEAN[None] @ strains, []
    for zone in joint.meshes.zones:
        inside = np.flatnonzero(np.isin(elements, zone))
        virtual = (deviators[inside].transpose(0, 2, 1) @ stresses[inside]).reshape(len(inside), -1)
        inelastic = work[inside] / (np.linalg.norm(work[inside], axis=0) + 1e-3 * np.linalg.norm(work[inside]) + 1e-300)
        integrands = np.hstack(
            [values / (np.linalg.norm(values) + 1e-300) for values in (virtual, _WORK_WEIGHT * inelastic)]
        )
        orders = [order for _, order in _symmetries(joint, positions[inside])]
        chosen, weights = _cubature(integrands, volumes[inside], orders, points_per_zone)
        shear = _with_moments(_SHEARS @ strains[inside[chosen]], weights, _SHEARS @ strains[inside], volumes[inside])
        deviators[inside[chosen]] = _SHEARS.T @ shear
        zones.append((inside[chosen], weights))
    chosen, weights = (np.concatenate(values) for values in zip(*zones, strict=True))
    operator = deviators[chosen] + _MEAN[:, None] * _with_moments(swelling[chosen], weights, swelling, volumes)
    operators = np.split(operator, np.cumsum([len(points) for points, _ in zones])[:-1])
    regions = [ReducedRegion(solder, one, own, everywhere) for one, (_, own) in zip(operators, zones, strict=True)]
    return ReducedJoint(regions, _linear_regions(joint, basis), basis.shape[1] - 3 * joint.face_nodes)


def _linear_regions(joint: DetailedJoint, basis: Array) -> list[ReducedRegion]:
    def region(part: Part, stiffness: Array, mean: Array, volume: float, balls: Array) -> ReducedRegion:
        operator = equivalent_points(stiffness, mean, volume, joint.elasticity(part))
        return ReducedRegion(part, operator, np.full(len(operator), volume / len(operator)), balls)

    found, everywhere = [], joint.meshes.balls
    for part, stiffness in zip(joint.model.parts, joint.part_stiffnesses, strict=True):
        if part is not joint.solder:
            groups = list(quadrature_groups(joint.model.mesh, part.elements))
            volumes = np.concatenate([points.volumes for points in groups])
            mean = np.tensordot(volumes, _strains(groups, basis), 1) / volumes.sum()
            found.append(region(part, basis.T @ (stiffness @ basis), mean, volumes.sum(), everywhere))
    for spring in joint.springs:
        rows = basis.reshape(-1, 3, basis.shape[1])[spring.nodes].reshape(-1, basis.shape[1])
        stiffness, mean = rows.T @ spring.stiffness @ rows, np.zeros((6, basis.shape[1]))
        found.append(region(spring.part, stiffness, mean, spring.volume, spring.foundation.balls))
    return found
