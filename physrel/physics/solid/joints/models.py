"""This module holds the models of the pieces of an array with reduced joints, and says where they do not hold."""

from dataclasses import replace

import numpy as np

from physrel.geometry.balls.coarse import ReducedArray
from physrel.geometry.balls.joint import JointMeshes
from physrel.geometry.base import Domain
from physrel.mesh.mesh import Mesh
from physrel.physics.model import Model


def part_model(model: Model, mesh: Mesh) -> Model:
    return model.part_on(Domain(mesh, np.zeros(mesh.points.shape, dtype=bool), []))


def with_face_nodes(joint: JointMeshes) -> Mesh:
    """Return the mesh of the detailed joint, with further nodes at its end that carry the motion of the faces."""
    faces = np.repeat([[0.0, 0.0, 0.0], [0.0, 0.0, joint.package.profile.gap]], joint.face_terms, axis=0)
    return replace(joint.mesh, points=np.vstack([joint.mesh.points, faces]))


def joint_model(model: Model, array: ReducedArray, ball: int | None = None) -> Model:
    """Return the model of the detailed joint, on the z axis or at the place of a ball."""
    mesh = with_face_nodes(array.joint)
    if ball is not None:
        joint = replace(model.mesh.joints[ball], layers=mesh.joints[0].layers)
        mesh = replace(mesh, points=mesh.points + np.append(array.centres[ball], 0.0), joints=[joint])
    return part_model(model, mesh)


def material_obstacle(model: Model, array: ReducedArray) -> str:
    """Say what in the materials keeps the joints from being reduced, if anything does."""
    solder = model.parts[model.part_of_element[array.prisms[0, 0]]]
    if "solder" not in [region.casefold() for region in solder.material.regions or [solder.name]]:
        return "the balls are not all of one material"
    for mesh in (array.joint.mesh, *(foundation.mesh for foundation in array.joint.foundations)):
        for part in part_model(model, mesh).parts:
            if part.name != solder.name and (part.material.creep or part.material.plasticity):
                return f"'{part.name}', in or next to the joints, creeps or yields as only the solder may"
    return ""
