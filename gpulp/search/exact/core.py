"""The dense core of an exact system, on FLINT.

FLINT cannot be interrupted, so a large core goes to a child process, which runs this file alone.
"""

import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

from gmpy2 import lcm, mpz

# An integer matrix by sparse rows, and a right side.
_System = tuple[list[dict[int, int]], list[int]]

# The cube of the size times the bits of an entry: about half a second.
_WORK_IN_PROCESS = 10**9
_POLL_SECONDS = 0.05


def solve_core(
    rows: dict[int, dict[int, Any]],
    unknowns: list[int],
    b: dict[int, Any],
    check: Callable[[], None],
) -> tuple[list[int], Any] | None:
    """Integers x and a positive scale with rows x = scale b, or None if the matrix is singular."""
    matrix, factors = _integer_rows(rows, unknowns)
    right = [b[i] * factor for i, factor in zip(rows, factors, strict=True)]
    scale = lcm(*(value.denominator for value in right))
    system = matrix, [int(value * scale) for value in right]
    bits = sum(max(map(abs, row.values())).bit_length() for row in matrix) / len(matrix)
    small = len(matrix) ** 3 * (bits + 8) < _WORK_IN_PROCESS
    solution = _solve(system) if small else _solve_in_child(system, check)
    return solution and (solution[0], mpz(solution[1]) * scale)


def independent_lines(
    rows: dict[int, dict[int, Any]], columns: list[int]
) -> tuple[list[int], list[int]]:
    """Rows and columns that form a regular submatrix: a largest, but for an unlucky prime."""
    if not any(rows.values()):
        return [], []
    import flint

    matrix: Any = flint.nmod_mat(_dense(_integer_rows(rows, columns)[0], len(columns)), 2**61 - 1)

    def pivots(matrix: Any) -> list[int]:
        echelon, rank = matrix.rref()
        return [next(k for k, a in enumerate(row) if a) for row in echelon.tolist()[:rank]]

    names = list(rows)
    return [names[k] for k in pivots(matrix.transpose())], [columns[k] for k in pivots(matrix)]


def _integer_rows(
    rows: dict[int, dict[int, Any]], columns: list[int]
) -> tuple[list[dict[int, int]], list[Any]]:
    places = {j: k for k, j in enumerate(columns)}
    factors = [lcm(*(a.denominator for a in row.values())) for row in rows.values()]
    pairs = zip(rows.values(), factors, strict=True)
    return [{places[j]: int(a * f) for j, a in row.items()} for row, f in pairs], factors


def _dense(rows: list[dict[int, int]], width: int) -> Any:
    import flint

    matrix = flint.fmpz_mat(len(rows), width)
    for i, row in enumerate(rows):
        for j, entry in row.items():
            matrix[i, j] = entry
    return matrix


def _solve(system: _System) -> tuple[list[int], int] | None:
    import flint

    rows, right = system
    try:
        solution = _dense(rows, len(rows)).solve(flint.fmpz_mat(len(rows), 1, right))
    except ZeroDivisionError:
        return None
    numerators, denominator = solution.numer_denom()
    return [int(value) for value in numerators.entries()], int(denominator)


def _solve_in_child(system: _System, check: Callable[[], None]) -> tuple[list[int], int] | None:
    with tempfile.TemporaryFile() as question, tempfile.TemporaryFile() as answer:
        pickle.dump(system, question)
        question.seek(0)
        command = [sys.executable, "-P", __file__]
        child = subprocess.Popen(command, stdin=question, stdout=answer, stderr=subprocess.DEVNULL)
        try:
            while child.poll() is None:
                check()
                time.sleep(_POLL_SECONDS)
        finally:
            child.kill()
            child.wait()
        if child.returncode < 0:
            raise MemoryError
        answer.seek(0)
        # A frozen or embedded Python may have no interpreter to start.
        return _solve(system) if child.returncode else pickle.load(answer)


if __name__ == "__main__":
    pickle.dump(_solve(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
