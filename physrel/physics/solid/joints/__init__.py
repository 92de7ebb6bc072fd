"""This package solves a ball array with reduced joints, so that a joint which is not critical costs little.

The package and the board have coarse meshes. A joint feels each of them through nine numbers: the displacement of the
face around it, and the two slopes of that displacement. In a thin package it follows the curvatures too. `foundation`
adds the dimple under the pad, which a coarse mesh misses. `detailed` is the joint's full mesh on those foundations.
`training` reduces that to a few modes and quadrature points, `array` joins such joints to the coarse meshes, and
`cycling` solves the critical joints in detail. Bend, drop and vibration use the same detailed and reduced joints,
through `physics.dynamics.joints`.
"""
