import warnings

import pytest

import gpulp


@pytest.fixture(autouse=True)
def hard_on_purpose():
    """Many of these problems hinge on their last digits."""
    warnings.simplefilter("ignore", gpulp.RoundingWarning)
