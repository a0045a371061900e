import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from ethogym.controllers.immune.network import LEAST_CONCENTRATION, kinetics, react
from ethogym.controllers.navigation.steering import Tracking, spin, track
from ethogym.envs.robots.robot import EPUCK


@given(st.integers(0, 1000))
def test_slow_kinetics_follow_farmers_equation(seed):
    rng = np.random.default_rng(seed)
    start, antigens, m = rng.uniform(0.05, 0.15, 5), rng.random(5), rng.random((5, 5))
    b, k1, k2 = 0.2, 1.5, 0.1

    def farmer(_, c):
        return b * c * (antigens + m.T @ c - k1 * m @ c) - k2 * c

    expected = solve_ivp(farmer, (0, 1), start, rtol=1e-9, atol=1e-12).y[:, -1]
    concentrations = start.copy()
    for _ in range(10):
        winner = react(concentrations, antigens.copy(), m, kinetics(b, k1, k2, True))
    np.testing.assert_allclose(concentrations, expected, rtol=5e-4)
    assert winner == concentrations.argmax()


@pytest.mark.parametrize(("idiotypic", "winner"), [(True, 1), (False, 0)])
def test_recognition_overturns_the_better_antigen_match(idiotypic, winner):
    one_recognises_zero = np.array([[0.0, 1.0], [0.0, 0.0]])
    constants = kinetics(10.0, 1.0, 0.0, idiotypic)
    assert react(np.full(2, 0.5), np.array([1.0, 0.8]), one_recognises_zero, constants) == winner


@given(st.floats(0, 1e5), st.floats(0, 1e5))
def test_concentrations_stay_bounded_and_the_best_wins(rate, decay):
    concentrations = np.full(3, 1 / 3)
    constants = kinetics(rate + decay + 1, 1.0, decay, True)
    assert react(concentrations, np.array([1.0, 5.0, 4.0]), np.zeros((3, 3)), constants) == 1
    assert ((concentrations >= LEAST_CONCENTRATION) & (concentrations <= 1)).all()


def test_tracking_is_kanayamas_law():
    wheels, bearing, top = np.zeros(2, np.float32), math.radians(60), EPUCK.chassis.max_speed
    track(bearing, Tracking(along=1.0, across=64.0, heading=8.0, lead=0.02), EPUCK.chassis, wheels)
    speed = top * 0.5 + 1.0 * 0.02 * 0.5
    turn_rate = top * (64 * 0.02 + 8) * math.sqrt(3) / 2
    assert wheels.mean() * top == pytest.approx(speed)
    assert (wheels[1] - wheels[0]) * top / EPUCK.axle == pytest.approx(turn_rate)


def test_a_reference_astern_turns_the_robot_on_the_spot():
    wheels = np.zeros(2, np.float32)
    track(-math.pi, Tracking(10.0, 64.0, 50.0, 0.005), EPUCK.chassis, wheels)
    np.testing.assert_allclose(wheels, [1, -1])


def test_a_spin_stops_at_its_angle():
    wheels, left, turned = np.zeros(2, np.float32), 2.0, 0.0
    while left:
        left = spin(left, EPUCK.chassis, wheels)
        turned += (wheels[1] - wheels[0]) * EPUCK.chassis.max_speed / EPUCK.axle * 0.1
    assert turned == pytest.approx(2.0)
