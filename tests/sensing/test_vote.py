import numpy as np

from duecare.sensing.vote import bound_factor, fused_danger


def test_a_tie_is_dangerous():
    votes = np.arange(4)[:, None] < np.arange(5)  # none to all four of them see danger
    assert fused_danger(votes).tolist() == [False, False, True, True, True]


def test_the_factor_of_the_bound():
    assert [bound_factor(n) for n in (1, 2, 3, 4, 5)] == [None, None, 6, 2 + 6, 20 / 3]
