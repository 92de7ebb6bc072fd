"""This module holds the meshes of a ball array whose joints are reduced.

The package and the board are meshed on their own, as plain boxes. Each joint appears in that mesh as three prisms,
which have the volumes of its averaging layers and of the solder between them. They carry its results and its modal
DOFs, and no stiffness. One detailed joint is meshed apart, with the pieces of board and package behind it.
"""

from dataclasses import dataclass, replace

import numpy as np

from physrel.geometry.balls.joint import JointMeshes, mesh_joint
from physrel.geometry.balls.lines import board_levels, coarse_lines, is_thin, layer_levels, lean, leaned
from physrel.geometry.balls.mesh import add_bodies, name_joints, slope_fillet, underfilled
from physrel.geometry.balls.package import Package
from physrel.mesh.elements import HEXAHEDRON20
from physrel.mesh.grading import merged, subdivided
from physrel.mesh.mesh import ElementBlock, Mesh
from physrel.mesh.structured import StructuredGrid, box_centres
from physrel.result import Array

# The zones of a joint's solder, from the board upward.
ZONES = ("board", "middle", "package")
# The first element behind the balls is this many pitches thick.
_FIRST = 0.25


@dataclass(frozen=True, eq=False)
class ReducedArray:
    """These are the meshes of an array with reduced joints.

    `mesh` holds the `grid` of the package and the board, and then the prisms. `prisms` gives their elements by ball and
    zone, and `prism_nodes` their nodes by ball. `fractions` says how much of each ball the symmetry planes leave.
    """

    package: Package
    mesh: Mesh
    grid: StructuredGrid
    centres: Array
    fractions: Array
    prisms: Array
    prism_nodes: Array
    joint: JointMeshes


def _lines(package: Package, refinement: int) -> list[Array]:
    first, tolerance = _FIRST * package.pitch, 1e-6 * package.barrel.height
    levels = merged([*board_levels(package, first), *layer_levels(package, first, tolerance)], tolerance)
    return [subdivided(along, refinement) for along in (*(coarse_lines(package, a)[0] for a in (0, 1)), levels)]


def coarse_dofs(package: Package, refinement: int) -> float:
    """Return about how many DOFs the package and the board have, without meshing them."""
    return float(13 * refinement**3 * np.prod([len(along) - 1.0 for along in _lines(package, 1)]))


def reduce_array(package: Package, refinement: int) -> ReducedArray:
    """Mesh a package with one element for each ball, and one of its joints in detail."""
    lines, (index, centres) = _lines(package, refinement), package.modelled_balls()
    boxes, axes = box_centres(lines), [coarse_lines(package, axis) for axis in (0, 1)]
    tiles, middles = boxes[:, :, 0, :2].reshape(-1, 2), boxes[0, 0, :, 2]
    regions = {"underfill": underfilled(package, tiles, middles)}
    kept = add_bodies(regions, package, leaned(axes, tiles), middles, False)
    grid = StructuredGrid(lines, kept.T.reshape(boxes.shape[:3]))
    sets = {name: np.flatnonzero(member.T[kept.T]) for name, member in regions.items() if member.any()}
    points = grid.points.copy()
    lean(package, axes, points[:, :2], points[:, 2])
    slope_fillet(package, points[:, :2], points[:, 2])

    # A line through a ball, which may be a symmetry plane, gives it two elements.
    crossed = [np.abs(centres[:, [axis]] - axes[axis][0]).min(axis=1) < 1e-6 * package.pitch for axis in (0, 1)]
    joint = mesh_joint(package, centres, refinement * (1 + np.column_stack(crossed)), lines[2], refinement)
    joint = replace(joint, curved=is_thin(package))
    on_plane = (np.abs(centres) < 1e-6 * package.pitch) & np.array(package.symmetric)
    shapes = _prisms(package, [joint.mesh.volumes[zone].sum() for zone in joint.zones], centres, on_plane)
    prisms = len(grid.nodes) + np.arange(len(centres) * len(ZONES)).reshape(len(centres), -1)
    prism_nodes = len(points) + np.arange(shapes[..., 0].size).reshape(len(centres), -1)

    sets |= {"solder": prisms.ravel(), "board_layers": prisms[:, 0], "package_layers": prisms[:, -1]}
    ball = np.concatenate([np.full(len(grid.nodes), -1), np.arange(len(centres)).repeat(len(ZONES))])
    joints = name_joints(package, index, centres, ball, sets)
    faces = {"board_bottom": points[:, 2] == lines[2][0], "package_top": points[:, 2] == lines[2][-1]}
    # Under loads that repeat from element to element, reduced integration would be too soft.
    block = ElementBlock(HEXAHEDRON20, np.vstack([grid.nodes, prism_nodes.reshape(-1, 20)]), reduced=False)
    node_sets = {name: np.flatnonzero(on) for name, on in faces.items()}
    mesh = Mesh("solid", np.vstack([points, shapes.reshape(-1, 3)]), [block], sets, node_sets, joints)
    fractions = 0.5 ** on_plane.sum(axis=1)
    return ReducedArray(package, mesh, grid, centres, fractions, prisms, prism_nodes, joint)


def _prisms(package: Package, volumes: list[float], centres: Array, on_plane: Array) -> Array:
    """Return the nodes of the prisms, by ball, zone, node and axis. One on a symmetry plane is half as wide."""
    profile, unit = package.profile, HEXAHEDRON20.nodes.copy()
    unit[:, :2] /= np.linalg.norm(unit[:, :2], axis=1, keepdims=True)
    area = Mesh("solid", unit, [ElementBlock(HEXAHEDRON20, np.arange(20)[None], False)], {}).volumes[0] / 2
    faces = np.array([0, profile.averaging, profile.gap - profile.averaging, profile.gap])
    radii = np.sqrt(np.array(volumes) / np.diff(faces) / area)[:, None, None]
    flat = np.where(on_plane[:, None, None], (unit[:, :2] + 1) / 2, unit[:, :2]) * radii + centres[:, None, None]
    heights = faces[:-1, None] + np.diff(faces)[:, None] * (unit[:, 2] + 1) / 2
    return np.concatenate([flat, np.broadcast_to(heights[..., None], (*flat.shape[:3], 1))], axis=3)
