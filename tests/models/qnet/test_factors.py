import numpy as np
import pytest

from duecare.actions import space
from duecare.actions.mask import Mask, expand
from duecare.models.qnet import factors


def random_masks(random, count, density):
    masks = Mask.zeros(count)
    for name in Mask.dtype.names:
        shape = masks[name].shape
        masks[name] = random.integers(0, 8, shape) * (random.random(shape) < density)
    return masks[expand(masks).any(axis=1)]


@pytest.mark.parametrize("density", [0.05, 0.3, 1.0])
def test_the_best_action_is_the_one_that_brute_force_finds(density):
    random = np.random.default_rng(0)
    masks = random_masks(random, 200, density)
    terms = random.standard_normal((len(masks), factors.TERMS), np.float32)
    expected = np.where(expand(masks), factors.all_values(terms.astype(float)), -np.inf).argmax(axis=1)
    assert len(masks) > 50
    np.testing.assert_array_equal(factors.best_actions(terms, masks), expected)


def test_a_value_is_the_sum_of_its_four_terms():
    terms = np.arange(factors.TERMS, dtype=float)[None] ** 2
    action = space.encode(lateral=9, longitudinal=50, mixing=4, aggressiveness=1)
    expected = 9**2 + (16 + 2 * 60 + 50) ** 2 + (256 + 4) ** 2 + (261 + 1) ** 2
    assert factors.values_of(terms, np.array([action])) == factors.all_values(terms)[0, action] == expected


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 3e38])
@pytest.mark.parametrize("share", [0.3, 1.0])
def test_wild_values_never_pick_a_masked_action(bad, share):
    random = np.random.default_rng(1)
    masks = random_masks(random, 100, 0.1)
    terms = random.standard_normal((len(masks), factors.TERMS), np.float32)
    terms[random.random(terms.shape) < share] = bad
    assert expand(masks)[np.arange(len(masks)), factors.best_actions(terms, masks)].all()


def test_an_empty_mask_is_an_error():
    with pytest.raises(ValueError, match="allows no action"):
        factors.best_actions(np.zeros((1, factors.TERMS)), Mask.zeros(1))
