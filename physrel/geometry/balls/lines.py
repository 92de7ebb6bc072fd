"""This module holds the grid lines and the levels on which a ball-array package is meshed."""

from itertools import pairwise

import numpy as np

from physrel.errors import InputError
from physrel.geometry.balls.package import Package
from physrel.mesh.grading import end_to_end, graded, merged, through_outside
from physrel.result import Array

# Away from the balls, each element is this many times as thick as the last, and this many times as wide.
GROWTH, _GROWTH_IN_PLANE = 3.0, 2.5
# Balls within this many pitches of a layer's edge, sideways and in depth, get two elements of the coarse mesh.
# With one, their work was 4 % low.
_NEAR_EDGE = 1.25
# A package or a board thinner than this many pitches bends sharply, most of all at the outer row of balls. Taken as
# thick, such plates gave up to 13 % too much work.
_THIN_PLATE = 0.9


def _edges(package: Package, axis: int) -> Array:
    edges = [edge for slab in (package.board, *package.layers) for edge in slab.edges(axis)]
    if package.underfill and package.underfill.fillet:
        edges += [side * (package.layers[0].half[axis] + package.underfill.fillet) for side in (-1, 1)]
    if package.underfill and package.underfill.length:
        end = package.layers[0].half[axis] - package.underfill.length
        edges += [-end, end] if end > package.positions[axis][-1] + package.grid.tile[axis] / 2 else []
    return merged(edges, 1e-4 * package.pitch)


def _outer_lines(package: Package, axis: int, edges: Array) -> Array:
    """Return the lines beyond the outermost balls on the positive side, where `edges` are."""
    tile, outermost, profile = package.grid.tile[axis], package.positions[axis][-1], package.profile
    widest = max(1.2 * profile.barrel.widest, 1.05 * profile.radii(profile.levels()).max())
    clear = min(outermost + widest, package.layers[0].half[axis], outermost + tile / 2) - 2e-4 * tile
    near = edges[(edges > clear) & (edges < outermost + 0.75 * tile)]
    lines = [near[0] if len(near) else outermost + tile / 2]
    for edge in edges[edges > lines[0]]:
        first = max(tile, lines[-1] - lines[-2]) if len(lines) > 1 and edge > package.layers[0].half[axis] else tile
        lines += list(graded(lines[-1], edge, first, np.inf, np.inf, _GROWTH_IN_PLANE)[1:])
    return np.array(lines)


def grid_lines(package: Package, axis: int) -> tuple[Array, Array]:
    """Return the grid lines along one axis, and where they lie above the first layer.

    Lines run through the balls and halfway between them. An edge over the array would cut through the balls' elements,
    so the nearest line leans to it within the first layer. Beyond the array, the lines follow the case's selections.
    """
    tile, outermost, edges = package.grid.tile[axis], package.positions[axis][-1], _edges(package, axis)
    core = np.linspace(-outermost, outermost, round(4 * outermost / tile) + 1)
    low, high = -_outer_lines(package, axis, -edges[::-1])[::-1], _outer_lines(package, axis, edges)
    below, inner = np.concatenate([low, core, high]), edges[(edges > low[-1]) & (edges < high[0])]
    first, ends = len(low), [len(low) - 1, len(low) + len(core)]
    if package.symmetric[axis]:
        below, inner = np.append(0.0, below[below > 1e-6 * tile]), inner[inner > 1e-6 * tile]
        first, ends = 1, [0, len(below) - len(high)]
    candidates = below[first : ends[1]]
    if len(inner) > len(candidates):
        raise InputError("more layers end over the array than it has rows; give some of them the same size", "layers")
    chosen, above = first + _nearest_free(inner, candidates), below.copy()
    # The lines near a moved one follow it, so that no element is squeezed flat.
    fixed = (np.abs(below[:, None] - below[chosen]) > 0.8 * tile).all(axis=1) | (np.abs(below) < 1e-6 * tile)
    fixed[: ends[0] + 1] = fixed[ends[1] :] = fixed[chosen] = True
    above[chosen] = inner
    above = np.interp(below, below[fixed], above[fixed])
    if (np.diff(above) <= 0).any():
        raise InputError("these layers' edges lie too close together to be meshed; give them the same size", "layers")
    wanted, array, size = package.selected[axis], (low[-1], high[0]), package.board.half.max()
    return through_outside(below, wanted, edges, array, size), through_outside(above, wanted, edges, array, size)


def _nearest_free(edges: Array, lines: Array) -> Array:
    """Return a different line for each edge, as near as can be. Of two equally near, the inner one is taken."""
    if not len(edges):
        return np.zeros(0, dtype=int)
    from scipy.optimize import linear_sum_assignment

    return np.asarray(linear_sum_assignment((edges[:, None] - (1 + 1e-9) * lines) ** 2)[1])


def near_edge(package: Package, axis: int, positions: Array, depth: float = _NEAR_EDGE) -> Array:
    """Say which positions are near the edge of a layer that ends over the array, less than `depth` pitches up."""
    tile, outermost = package.grid.tile[axis], package.positions[axis][-1]
    shallow = [slab for slab in package.layers if slab.bottom < package.profile.gap + depth * package.pitch]
    edges = np.array([edge for slab in shallow for edge in slab.edges(axis) if abs(edge) < outermost + 0.499 * tile])
    return np.asarray((np.abs(positions[:, None] - edges) < _NEAR_EDGE * tile).any(axis=1))


def is_thin(package: Package) -> bool:
    """Say whether the board, or the package at its corner, is a thin plate beside the pitch."""
    corner, top = np.array([along[-1] for along in package.positions]), package.first_layer.top
    for slab in sorted(package.layers, key=lambda slab: slab.bottom):
        if slab.covers(corner) and slab.bottom <= top + 1e-6 * package.pitch:
            top = max(top, slab.top)
    thickness = min(top - package.first_layer.bottom, package.board.top - package.board.bottom)
    return bool(thickness < _THIN_PLATE * package.pitch)


def coarse_lines(package: Package, axis: int) -> tuple[Array, Array]:
    """Return the lines of the coarse mesh, and where they lie above the first layer.

    They run between the balls. The face bends sharply next to the edge of a die, and at the rim of a thin package, so
    there they run through the balls too.
    """
    below, above = grid_lines(package, axis)
    tile, rows, edges = package.grid.tile[axis], package.positions[axis], _edges(package, axis)
    through_balls = (np.abs(below[:, None] - rows) < 1e-6 * tile).any(axis=1)
    kept = ~through_balls | near_edge(package, axis, below) | package.grid.staggered | np.isin(above, edges)
    if is_thin(package):
        kept |= np.abs(np.abs(below) - rows[-1]) < 1e-6 * tile
    kept[0] = True
    return below[kept], above[kept]


def lean(package: Package, axes: list[tuple[Array, Array]], flat: Array, height: Array) -> None:
    """Move nodes so that the grid's lines go from where they lie below the first layer to where they lie above it."""
    fraction = np.interp(height, [package.first_layer.bottom, package.first_layer.top], [0, 1])
    for axis, (below, above) in enumerate(axes):
        flat[:, axis] += fraction * np.interp(flat[:, axis], below, above - below)


def leaned(axes: list[tuple[Array, Array]], flat: Array) -> Array:
    """Return where points of the plan lie above the first layer."""
    return np.column_stack([np.interp(flat[:, axis], *lines) for axis, lines in enumerate(axes)])


def board_levels(package: Package, first: float) -> list[float]:
    """Return levels through the board. They start at the size `first`, and grow away from the balls."""
    return list(-graded(0, -package.board.bottom, first, np.inf, np.inf, GROWTH))


def layer_levels(package: Package, first: float, tolerance: float) -> list[float]:
    """Return levels through the layers of a package. They start at the size `first`, and grow away from the balls."""
    faces = merged([level for slab in package.layers for level in (slab.bottom, slab.top)], tolerance)
    sizes = first + (GROWTH - 1) * (faces - faces[0])
    pieces = [graded(*ends, size, np.inf, np.inf, GROWTH) for ends, size in zip(pairwise(faces), sizes, strict=False)]
    return list(end_to_end(pieces))
