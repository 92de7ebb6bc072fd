import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from physrel.errors import NotPositiveDefiniteError
from physrel.fem.linear.cholesky import Cholesky

SCRIPT = """
import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits
from physrel.fem.linear.cholesky import choose_backend, factorised

choose_backend()
line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (24, 24))
matrix, load = sparse.kronsum(sparse.kronsum(line, line), line), np.ones(24**3)
for before, after in ((1, 2), (2, 1)):
    with threadpool_limits(before):
        factor = factorised(matrix)
    with threadpool_limits(after):
        print(np.abs(matrix @ factor.solve(load) - load).max())
"""


def test_a_factor_stays_right_when_the_number_of_threads_changes():
    """Workers take and give back cores in the middle of a run. This matrix is large enough for several threads."""
    variables = os.environ | {"MKL_NUM_THREADS": "2"}
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=variables, capture_output=True, text=True, timeout=120)
    assert list(map(float, done.stdout.split())) == pytest.approx([0, 0], abs=1e-9), done.stderr


def random_solid(seed):
    """A positive definite matrix with a dense block for each pair of neighbouring nodes, less some fixed DOFs."""
    random = np.random.default_rng(seed)
    nodes, width = int(random.integers(3, 80)), int(random.integers(2, 4))
    solved = random.random((nodes, width)) > random.choice([0, 0.1, 0.5])
    solved[:2] = True
    links = np.kron(np.eye(nodes, k=1) + np.eye(nodes) + (random.random((nodes, nodes)) < 1 / nodes), np.ones(width))
    rows = (links * random.normal(size=links.shape))[:, solved.ravel()]
    return rows.T @ rows + np.eye(solved.sum()), solved


@pytest.fixture(params=["as a small matrix", "as a large one"])
def either_size(request, monkeypatch):
    if "large" in request.param:
        monkeypatch.setattr("physrel.fem.linear.pardiso._SMALL_NONZEROS", 0)


@pytest.mark.usefixtures("either_size")
@pytest.mark.parametrize("rough", [False, True])
def test_a_factor_in_nodal_blocks_solves_like_a_dense_one_and_again_with_new_values(rough):
    for seed in range(30):
        matrix, solved = random_solid(seed)
        upper, load = sparse.csr_array(np.triu(matrix)), np.arange(len(matrix)) + 1.0
        factor = Cholesky(upper.indptr, upper.indices, rough, solved)
        if seed % 2:
            factor.analyse()
        for modulus in (1e9, 3e10):
            factor.factor(modulus * upper.data)
            exact = np.linalg.solve(modulus * matrix, load)
            assert np.abs(factor.solve(load) - exact).max() < (1e-4 if rough else 1e-10) * np.abs(exact).max()
        several = factor.solve(np.column_stack([load, -2 * load]).T)
        assert several == pytest.approx(np.outer([1, -2], exact), abs=(1e-3 if rough else 1e-9) * np.abs(exact).max())


@pytest.mark.usefixtures("either_size")
@pytest.mark.parametrize("in_blocks", [False, True])
def test_an_indefinite_matrix_with_a_positive_diagonal_is_always_refused(in_blocks):
    for seed in range(150):
        matrix, solved = random_solid(seed)
        matrix[0, 1] = 1.1 * np.sqrt(matrix[0, 0] * matrix[1, 1])
        upper = sparse.csr_array(np.triu(matrix))
        factor = Cholesky(upper.indptr, upper.indices, solved=solved if in_blocks else None)
        with pytest.raises(NotPositiveDefiniteError):
            factor.factor(upper.data, certain=True)
