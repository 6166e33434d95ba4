"""Batches of complex matrices, and their real forms for SCS."""

import numpy as np

from mcstudy.dfrc.model.arrays import Complex, Real


def stack(columns: Complex) -> Real:
    """[Re; Im], from (..., N, S) to (..., 2N, S)."""
    return np.concatenate([columns.real, columns.imag], axis=-2)


def unstack(columns: Real) -> Complex:
    real, imaginary = np.split(columns, 2, axis=-2)
    return real + 1j * imaginary


def real_form(matrices: Complex) -> Real:
    """[[Re, -Im], [Im, Re]], which acts on stacked columns as `matrices` act on complex ones."""
    return np.concatenate([stack(matrices), stack(1j * matrices)], axis=-1)


def fold(matrices: Complex) -> Real:
    """Re + Im. For Hermitian matrices it loses nothing, and tr(A B) = sum(fold(A) fold(B))."""
    return matrices.real + matrices.imag


def diagonal_matrices(diagonals: Real) -> Complex:
    return (diagonals[..., None] * np.eye(diagonals.shape[-1])).astype(complex)


def square_root(matrices: Complex) -> Complex:
    """B with B^H B = A, for positive semidefinite A."""
    values, vectors = np.linalg.eigh(matrices)
    return np.sqrt(np.maximum(values, 0))[..., None] * vectors.conj().swapaxes(-1, -2)
