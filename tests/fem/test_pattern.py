import numpy as np
import pytest

from physrel.fem.assembly import Pattern


@pytest.mark.parametrize("seed", range(20))
def test_a_pattern_adds_element_matrices_like_a_dense_matrix(seed):
    """Some DOFs are fixed, and some elements name a node twice, as reduced joints do."""
    random = np.random.default_rng(seed)
    width, count = int(random.integers(1, 4)), int(random.integers(2, 9))
    nodes, free = random.integers(0, 15, (6, count)), random.random((15, width)) > 0.3
    free[np.setdiff1d(np.arange(15), nodes)] = False
    matrices = random.normal(size=(6, count * width, count * width))
    matrices += matrices.transpose(0, 2, 1)
    dense = np.zeros((free.size, free.size))
    for own, matrix in zip(nodes, matrices, strict=True):
        dofs = (width * own[:, None] + np.arange(width)).ravel()
        np.add.at(dense, (dofs[:, None], dofs), matrix)
    pattern = Pattern([nodes], free)
    values = pattern.zeros()
    pattern.add(values, [(nodes, matrices)])
    assert pattern.matrix(values).toarray() == pytest.approx(np.triu(dense[np.ix_(free.ravel(), free.ravel())]))
