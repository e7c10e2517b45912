"""Linear algebra on small matrices, where a call to LAPACK would cost more than the arithmetic."""

import numpy as np

from engine.kernels.jit import kernel, leaf

LARGEST_FOR_JACOBI = 10


@leaf
def row_dot(left: np.ndarray, left_row: int, right: np.ndarray, right_row: int) -> float:
    """`left[left_row] @ right[right_row]`, in four sums so that the additions overlap."""
    size = left.shape[1]
    first = second = third = fourth = 0.0
    for quad in range(size // 4):
        first += left[left_row, 4 * quad] * right[right_row, 4 * quad]
        second += left[left_row, 4 * quad + 1] * right[right_row, 4 * quad + 1]
        third += left[left_row, 4 * quad + 2] * right[right_row, 4 * quad + 2]
        fourth += left[left_row, 4 * quad + 3] * right[right_row, 4 * quad + 3]
    for j in range(size - size % 4, size):
        first += left[left_row, j] * right[right_row, j]
    return (first + third) + (second + fourth)


@leaf
def combine_rows(matrix: np.ndarray, block: np.ndarray, out: np.ndarray) -> None:
    """`out = matrix @ block`, four rows of the block at a time so that `out` is seldom written.

    `matrix` is (a, b), `block` (b, c) and `out` (a, c).
    """
    n_out, n_in = matrix.shape
    last = n_in - 1
    for j in range(0, n_in, 4):
        j1, j2, j3 = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        for r in range(n_out):
            a0 = matrix[r, j]
            a1 = matrix[r, j1] if j + 1 <= last else 0.0
            a2 = matrix[r, j2] if j + 2 <= last else 0.0
            a3 = matrix[r, j3] if j + 3 <= last else 0.0
            if j == 0:
                for i in range(block.shape[1]):
                    out[r, i] = a0 * block[j, i] + a1 * block[j1, i] + a2 * block[j2, i] + a3 * block[j3, i]
            else:
                for i in range(block.shape[1]):
                    out[r, i] += a0 * block[j, i] + a1 * block[j1, i] + a2 * block[j2, i] + a3 * block[j3, i]


@leaf
def invert(matrices: np.ndarray, g: int, size: int) -> float:
    """Invert the positive definite `matrices[g, :size, :size]` in place, by sweeping, in O(size^3).

    Returns the log determinant that it had.
    """
    log_determinant, product = 0.0, 1.0
    for p in range(size):
        pivot = matrices[g, p, p]
        product *= pivot
        if not 1e-100 < product < 1e100:
            log_determinant, product = log_determinant + np.log(product), 1.0
        matrices[g, p, p], inverse = 1.0, 1 / pivot
        for b in range(size):
            matrices[g, p, b] *= inverse
        for a in range(size):
            if a != p:
                factor, matrices[g, a, p] = matrices[g, a, p], 0.0
                row, pivot_row = matrices[g, a], matrices[g, p]
                for b in range(size):
                    row[b] -= factor * pivot_row[b]
    return log_determinant + np.log(product)


@leaf
def orthonormalise(vectors: np.ndarray) -> int:
    """Gram-Schmidt on the rows, in place. Independent rows move to the front; returns their number.

    For `vectors` (m, J) it costs O(m^2 J).
    """
    kept = 0
    for r in range(vectors.shape[0]):
        original = before = row_dot(vectors, r, vectors, r)
        after = before
        for _ in range(2):
            for earlier in range(kept):
                overlap = row_dot(vectors, r, vectors, earlier)
                for j in range(vectors.shape[1]):
                    vectors[r, j] -= overlap * vectors[earlier, j]
            after = row_dot(vectors, r, vectors, r)
            # A second pass is needed only after heavy cancellation.
            if after > 0.01 * before:
                break
            before = after
        independent = after > 1e-20 * original and after > 1e-280
        factor = 1.0 / np.sqrt(after) if independent else 0.0
        for j in range(vectors.shape[1]):
            value = vectors[r, j] * factor
            vectors[r, j] = 0.0
            vectors[kept, j] = value
        kept += independent
    return kept


@leaf
def diagonalise(matrix: np.ndarray, vectors: np.ndarray) -> None:
    """Jacobi rotations leave the eigenvalues on the diagonal, and are applied to the rows of `vectors`.

    A sweep over `matrix` (m, m) costs O(m^3).
    """
    size = matrix.shape[0]
    for _ in range(40):
        rotated = False
        for p in range(size - 1):
            for q in range(p + 1, size):
                coupling, first, second = matrix[p, q], matrix[p, p], matrix[q, q]
                if coupling * coupling <= 1e-22 * abs(first * second) + 1e-290:
                    continue
                rotated = True
                half_difference = 0.5 * (second - first)
                radius = np.sqrt(half_difference * half_difference + coupling * coupling)
                tangent = coupling / (
                    half_difference + radius if half_difference >= 0 else half_difference - radius
                )
                cosine = 1.0 / np.sqrt(1.0 + tangent * tangent)
                sine = tangent * cosine
                for r in range(size):
                    at_p, at_q = matrix[r, p], matrix[r, q]
                    matrix[r, p] = matrix[p, r] = cosine * at_p - sine * at_q
                    matrix[r, q] = matrix[q, r] = sine * at_p + cosine * at_q
                matrix[p, p] = first - tangent * coupling
                matrix[q, q] = second + tangent * coupling
                matrix[p, q] = matrix[q, p] = 0.0
                for r in range(vectors.shape[1]):
                    at_p, at_q = vectors[p, r], vectors[q, r]
                    vectors[p, r] = cosine * at_p - sine * at_q
                    vectors[q, r] = sine * at_p + cosine * at_q
        if not rotated:
            break


@kernel
def lowest_eigenvectors(matrix: np.ndarray, out: np.ndarray) -> float:
    """Fill the rows of `out` with the eigenvectors of the lowest eigenvalues, and return the sum of those.

    `matrix` is symmetric, and is destroyed. Give `out` no columns if only the sum is wanted.
    """
    size = matrix.shape[0]
    width = out.shape[1]
    vectors = np.empty((size, width))
    for p in range(size):
        for q in range(width):
            vectors[p, q] = p == q
    if size <= LARGEST_FOR_JACOBI:
        diagonalise(matrix, vectors)
    else:
        values, columns = np.linalg.eigh(matrix)
        for p in range(size):
            matrix[p, p] = values[p]
            for q in range(width):
                vectors[p, q] = columns[q, p]
    total = 0.0
    for r in range(out.shape[0]):
        lowest = 0
        for p in range(size):
            if matrix[p, p] < matrix[lowest, lowest]:
                lowest = p
        total += matrix[lowest, lowest]
        matrix[lowest, lowest] = np.inf
        for q in range(width):
            out[r, q] = vectors[lowest, q]
    return total
