import numpy as np
import pytest

from tailhouse.risk.backtests.grading.choice import choose_model
from tailhouse.risk.backtests.grading.grades import Grade


def chosen(models, seed=0, n=1_000):
    """``models`` gives each one's extra loss, and its grades."""
    rng = np.random.default_rng(seed)
    losses = {name: extra + rng.standard_normal(n) for name, (extra, _) in models.items()}
    return choose_model(list(models), lambda name: [Grade(grade, "") for grade in models[name][1].split()], losses)


@pytest.mark.parametrize(
    ("first", "other", "expected"),
    [
        ((0, "usable usable"), (-0.02, "sound sound"), "first"),
        ((0, "sound sound"), (-0.5, "usable sound"), "other"),
        ((0, "sound sound"), (-0.5, "unsafe sound"), "first"),
        ((0, "unsafe sound"), (0, "usable usable"), "other"),
        ((0, "unsafe sound"), (0.5, "usable usable"), "first"),
        ((0, "unsafe sound"), (0, "untested untested"), "first"),
        ((0, "unsafe unsafe"), (-0.5, "unsafe sound"), "other"),
    ],
)
def test_the_first_model_stays_unless_another_is_clearly_better(first, other, expected):
    assert chosen({"first": first, "other": other})[0] == expected


def test_of_several_better_models_the_lowest_loss_wins():
    model, why = chosen({"a": (0, "sound"), "b": (-0.5, "sound"), "c": (-1, "sound")})
    assert (model, why) == ("c", "Its loss is clearly lower than that of the study's first model, a.")


def test_luck_seldom_displaces_the_first_of_many_equal_models():
    equals = dict.fromkeys("abcdefgh", (0, "sound"))
    assert sum(chosen(equals, seed, 300)[0] != "a" for seed in range(400)) <= 10


def test_too_few_sessions_displace_nothing():
    assert chosen({"a": (0, "untested"), "b": (-5, "untested")}, n=20)[0] == "a"
