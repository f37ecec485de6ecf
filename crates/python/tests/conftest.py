import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def image(rng):
    """White noise, which hides no error, of a shape that tells the axes apart."""
    return rng.random((37, 46))
