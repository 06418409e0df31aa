"""That some sides of an LP contradict each other, and that no fewer of them do."""

from gmpy2 import lcm

from gpulp.proof.rational import ZERO, RationalProgram, Vector, proper

_PRIMES = 2**61 - 1, 2**62 - 57


def sides_of(lp: RationalProgram, y: Vector) -> dict[int, int]:
    """By variable, the side that a Farkas ray leans on: 1 is the lower, and -1 the upper one.

    They contradict each other. It gives none if y is no such ray.
    """
    y = proper(y, lp.m)
    if not lp.is_farkas_ray(y):
        return {}
    form = lp.reduce([ZERO] * (lp.n + lp.m), y)
    return {v: 1 if g > 0 else -1 for v, g in enumerate(form.values) if g}


def is_irreducible(lp: RationalProgram, sides: dict[int, int]) -> bool:
    """For what `sides_of` gave. The ray is a dependence among them that needs each.

    If it is the only one, any others are independent, and some point meets them as equations.
    A bound cancels its own column, so it is the only one if the rows, on all other columns, have a
    rank of one less than their number. The rank modulo a prime is no more than the true one.
    """
    import flint

    rows = [lp.rows[v - lp.n] for v in sides if v >= lp.n]
    columns = sorted({j for row in rows for j in row.indices} - sides.keys())
    places = {j: k for k, j in enumerate(columns)}
    for prime in _PRIMES:
        matrix = flint.nmod_mat(len(rows), len(columns), prime)
        for i, row in enumerate(rows):
            common = lcm(*(value.denominator for value in row.values))
            for j, value in zip(*row, strict=True):
                if j in places:
                    matrix[i, places[j]] = int(value * common) % prime
        if matrix.rank() == len(rows) - 1:
            return True
    return False
