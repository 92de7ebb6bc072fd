"""This module meshes the one joint that stands for every ball, and the pieces of board and package behind it."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from physrel.geometry.balls.grid import BallGrid
from physrel.geometry.balls.mesh import full_levels, make_mesh
from physrel.geometry.balls.package import Package, Slab
from physrel.mesh.grading import merged
from physrel.mesh.mesh import Mesh
from physrel.mesh.topology import submesh
from physrel.result import Array

# The dimple under a pad fades as exp(-2 pi depth / pitch), so it has faded at this many pitches.
_DEPTH = 0.5


@dataclass(frozen=True, eq=False)
class Foundation:
    """A foundation is the piece of board or package behind one joint, one pitch wide, and the `balls` that stand on it.

    `face` is the level at which it meets the joint. `lines` are those of the coarse mesh within it.
    """

    side: str
    mesh: Mesh
    face: float
    lines: list[Array]
    balls: Array


@dataclass(frozen=True, eq=False)
class JointMeshes:
    """`mesh` is the detailed joint, centred on the z axis. It stands for the `balls`, which are numbered from zero.

    With `curved`, the joint follows the curvature of the package's and the board's faces, beside their slopes.
    """

    package: Package
    mesh: Mesh
    foundations: list[Foundation]
    balls: Array
    curved: bool = False

    @property
    def face_terms(self) -> int:
        """Return the number of terms in the polynomial that describes the motion of one face."""
        return 6 if self.curved else 3

    @property
    def zones(self) -> list[Array]:
        """Return the solder's elements in the averaging layer at the board, between the layers, and at the package."""
        layers = self.mesh.joints[0].layers
        middle = np.setdiff1d(self.mesh.element_sets["solder"], np.concatenate(list(layers.values())))
        return [layers["board"], middle, layers["package"]]


def _stack(package: Package, centre: Array, end: float) -> tuple[tuple[int, float, float], ...]:
    """Return the layers above one ball, up to the level `end`: each one's position in `layers`, bottom and top."""
    slabs = [index for index, slab in enumerate(package.layers) if slab.covers(centre)]
    slabs.sort(key=lambda index: package.layers[index].half.prod())
    faces = [min(level, end) for index in slabs for level in (package.layers[index].bottom, package.layers[index].top)]
    stack = []
    for bottom, top in pairwise(merged(faces, 1e-6 * package.pitch)):
        inside = [
            index for index in slabs if package.layers[index].bottom < (bottom + top) / 2 < package.layers[index].top
        ]
        if not inside:
            break
        stack.append((inside[0], float(bottom), float(top)))
    return tuple(stack)


def mesh_joint(package: Package, centres: Array, elements: Array, levels: Array, refinement: int) -> JointMeshes:
    """Mesh the joint of the balls at `centres`.

    The coarse meshes that it will join have these `levels`, and so many `elements` under each ball along x and y.
    """
    # The pieces have the levels of the full mesh, so that both give the same dimple.
    tile, gap, fine = package.grid.tile, package.profile.gap, full_levels(package)
    bottom = fine[max(int(np.searchsorted(fine, -_DEPTH * package.pitch)) - 1, 0)]
    top = fine[min(int(np.searchsorted(fine, gap + _DEPTH * package.pitch)), len(fine) - 1)]
    stacks, board = (
        [_stack(package, centre, top) for centre in centres],
        replace(package.board, half=tile / 2, bottom=bottom),
    )
    single, foundations = BallGrid((tile[0], tile[1]), np.ones((1, 1), dtype=bool)), list[Foundation]()

    def add(side: str, behind: Array, face: float, balls: Array) -> None:
        piece = submesh(cell, np.flatnonzero(behind))
        low, high = piece.points[:, 2].min(), piece.points[:, 2].max()
        margin = 0.05 * package.pitch
        inner = levels[(levels > low + margin * (side == "board")) & (levels < high - margin * (side == "package"))]
        for counts in np.unique(elements[balls], axis=0):
            across = [length * np.linspace(-0.5, 0.5, count + 1) for length, count in zip(tile, counts, strict=True)]
            lines = [*across, merged([low, *inner, high], 1e-6 * gap)]
            foundations.append(Foundation(side, piece, face, lines, balls[(elements[balls] == counts).all(axis=1)]))

    for stack in dict.fromkeys(stacks):
        layers = [Slab(package.layers[index].names, tile / 2, low, high) for index, low, high in stack]
        own = fine[(fine >= bottom) & (fine <= layers[-1].top + 1e-6 * gap)]
        cell = make_mesh(Package(single, package.profile, board, layers), refinement, levels=own)
        add("package", cell.centres[:, 2] > gap, gap, np.flatnonzero([other == stack for other in stacks]))
    add("board", cell.centres[:, 2] < 0, 0.0, np.arange(len(centres)))
    joint = submesh(cell, np.flatnonzero((cell.centres[:, 2] > 0) & (cell.centres[:, 2] < gap)))
    # This joint stands for every ball, so it has none of their names.
    sets = {
        name: members for name, members in joint.element_sets.items() if not name.startswith(("ball_1_1", "ball_A1"))
    }
    return JointMeshes(package, replace(joint, element_sets=sets), foundations, np.arange(len(centres)))
