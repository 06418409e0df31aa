"""Where roundings make claims, and which of them may be flipped without harm."""

_TABLEAU = "backends/test_last_bits.py interval simplex"

# By the start of a file's name: the tests that answer for it, likeliest first.
TESTS = {
    "kernels/proof/nonlinear": "nonlinear/test_graph.py nonlinear/test_terms.py",
    "kernels/cpu/accurate_product.h": "interval",
    "kernels/proof/propagation.h": "interval",
    "kernels/proof/dual_bound.h": "engine/test_last_bits.py engine/test_batch.py",
    "kernels/search/small/resident.h": "engine/test_last_bits.py",
    "kernels/proof/deferred.h": "backends/test_last_bits.py backends/test_deferred.py",
    "kernels/arithmetic.h": _TABLEAU,
    "kernels/proof/pivot.h": _TABLEAU,
    "kernels/proof/refresh.h": _TABLEAU,
    "kernels/cpu/lanes.h": _TABLEAU,
    "kernels/cpu/rounding.h": _TABLEAU,
    "gpulp/backends/numpy_tableau.py": "backends/test_last_bits.py test_directions.py",
    "gpulp/simplex/tableau.py": "simplex",
    "gpulp/interval": "interval model test_directions.py",
    "gpulp/model": "test_directions.py",
    "gpulp/proof": "proof test_directions.py engine/test_both_sides.py",
    "gpulp/engine": "test_directions.py engine/test_condition.py engine/test_solve.py",
    "gpulp/integer": "test_directions.py integer",
    "gpulp/nonlinear": "test_directions.py nonlinear",
    "gpulp/polytope": "polytope",
}

# By file: how the expression starts.
HARMLESS = {
    "kernels/proof/pivot.h": (
        # Neighbouring doubles have an exact difference. A dropped entry's error is at most the
        # larger of the two, which is a double.
        "add_up(add_up(hi, div_up(",
        "add_up(hi, div_up(",
        "add_up(hi, negated_fma_up(",
        # One of the two terms is zero.
        "add_down(times_down(factor",
        "add_up(mul_ends_up(factor",
    ),
    "kernels/cpu/accurate_product.h": (
        # The identity holds for any p and s.
        "mul_up(a, b), s =",
        "add_up(head, p)",
        # Exact, since the larger term comes first.
        "add_up(head_leads",
    ),
    "kernels/proof/propagation.h": (
        # The term that is taken out of a sum. Flipped, less is taken out.
        "product_down(a_lo, a_hi, lo, hi)));",
        "product_up(a_lo, a_hi, lo, hi)));",
        # Counts.
        "L::sum_both_up(lanes.above.infinite",
        "L::sum_up(open)",
    ),
    # As above: the term that is taken out.
    "kernels/proof/dual_bound.h": ("product_down(d_lo",),
    # Only chooses rows, whose fractions are far from 0 and 1.
    "gpulp/proof/rows.py": ("add_down(b, -np.floor(b))",),
    # The cutoff and the estimate only steer.
    "kernels/search/small/resident.h": ("add_up(cutoff,",),
    "gpulp/nonlinear/separable/solve.py": ("self._terms.evaluate(",),
}
