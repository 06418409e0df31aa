"""Arrays of the real JAX. Its threads make a fork unsafe, so this runs apart from the rest."""

from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support.problems import boxed

import gpulp

RNG = np.random.default_rng(0)
BATCH = [np.stack(part) for part in zip(*(boxed(5, 4, RNG) for _ in range(20)), strict=True)]


@pytest.fixture(autouse=True)
def _doubles_on_the_cpu():
    with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
        yield


@pytest.mark.parametrize("kind", ["float64", "float32", "float16", "bfloat16"])
def test_arrays_are_widened_exactly(kind):
    given = [jnp.asarray(array).astype(kind) for array in BATCH]
    exact = [np.asarray(array).astype(float) for array in given]
    bounds = gpulp.solve_batch(*exact).lower_bound
    assert np.array_equal(jax.dlpack.from_dlpack(gpulp.solve_batch(*given).lower_bound), bounds)
    ragged = gpulp.solve_batch(given[0], *map(list, given[1:4]), *given[4:])
    assert np.array_equal(ragged.lower_bound, bounds)
    assert np.array_equal(gpulp.tighten(*given[1:]).lo, gpulp.tighten(*exact[1:]).lo)


def test_bound_survives_its_way_back_only_in_double_precision():
    bound = gpulp.solve_batch([1], [[3]], 1, None, 0, 1).lower_bound
    assert float(jax.dlpack.from_dlpack(bound)[0]) <= Fraction(1, 3)
    with jax.enable_x64(False):
        assert float(jax.dlpack.from_dlpack(bound)[0]) > Fraction(1, 3)


def test_array_without_values_is_refused_with_the_cause():
    def bound(c):
        return gpulp.solve_batch(c, [[1]], 0, 1, 0, 1).lower_bound

    with pytest.raises(gpulp.InputError, match=r"^c cannot be read: .* traced array"):
        jax.jit(bound)(jnp.ones(1))
    deleted = jnp.ones(1)
    deleted.delete()
    with pytest.raises(gpulp.InputError, match=r"^c cannot be read: .* deleted"):
        bound(deleted)
