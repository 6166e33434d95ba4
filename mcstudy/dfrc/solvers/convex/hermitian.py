"""Hermitian unknowns, each held as the real matrix Re + Im, on which cvxpy is quicker."""

import cvxpy as cp
import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Real
from mcstudy.dfrc.solvers.sdr.matrices import fold


def real_form(folded: cp.Expression) -> cp.Expression:
    """[[Re, -Im], [Im, Re]], which has the Hermitian matrix's eigenvalues, each twice."""
    real, imaginary = (folded + folded.T) / 2, (folded - folded.T) / 2
    return cp.bmat([[real, -imaginary], [imaginary, real]])


def diagonal(folded: cp.Expression) -> cp.Expression:
    """A vector even for a 1 x 1 matrix, unlike `cp.diag`."""
    return cp.vec(folded, order="C")[:: folded.shape[0] + 1]


def outer(left: Complex, right: Complex) -> Complex:
    """The A for which tr(A X) = left^H X right, for stacks of vectors."""
    return right[..., :, None] * left.conj()[..., None, :]


def trace_rows(matrices: Complex) -> Real:
    """For each A of `matrices`, (..., n, n), the row that takes the entries of a folded X to Re tr(A X)."""
    return fold(matrices + matrices.conj().mT).reshape(-1, matrices.shape[-1] ** 2) / 2


def traces(matrices: np.ndarray, folded: cp.Expression) -> cp.Expression:
    """Re tr(A X) for each A of `matrices`, in their shape."""
    return cp.reshape(trace_rows(matrices) @ cp.vec(folded, order="C"), matrices.shape[:-2], order="C")


def value(folded: cp.Expression) -> Complex:
    """The Hermitian matrix that a solved unknown stands for."""
    entries = np.asarray(folded.value)
    return (entries + entries.T + 1j * (entries - entries.T)) / 2


def factor(matrix: Complex) -> Complex:
    """B with B B^H = X and the longest column first. Negative eigenvalues, which are rounding, become 0."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
