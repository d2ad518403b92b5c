"""The Maestro's driver, against channels as the factory or a hurried user left them."""

import pytest
from support import wait_for

from flightsw import hal
from flightsw.errors import UsageError
from sim_plant.twins.maestro import Pin

pytestmark = pytest.mark.long
TIMED = {"maestro": {"timeout_s": 0.3}}


def set_pin(**settings):
    return lambda twin: twin.pins.__setitem__(1, Pin(**settings))


def test_a_shut_valve_gets_no_gas_though_its_channel_is_still_a_servo(start):
    def factory(twin):
        twin.pins = [Pin() for _ in twin.pins]

    def gas_kg():
        return h.plant.truth()[-1]

    h = start("thruster-table", {"maestro": {"timeout_s": 1}}, prepare=factory)
    shut = [0.0] * len(h.plant.vehicle.channels)
    assert any("must be Output: 0, 1, 2" in warning for warning in h.rig.warnings)
    h.until(lambda: not h.plant.held and h.plant.status() != hal.DRIVING, shut, arming=0)
    before_kg = gas_kg()
    for arming in [0] * 20 + [1] * 20:
        h.tick(shut, arming)
    assert gas_kg() == before_kg
    h.until(lambda: gas_kg() > before_kg, [0.02, *shut[1:]])  # so the twin would have shown it
    assert h.rig.stop()
    wait_for(lambda: not any(pin.target for pin in h.twin.pins))


@pytest.mark.parametrize(
    ("name", "prepare", "words"),
    [
        ("thruster-table", set_pin(home=4000), "channel 1 to Off"),
        ("thruster-table", set_pin(mode="output", home=None), "channel 1 to Off"),
        ("thruster-table", set_pin(mode="output", home=7000), "channel 1 to Off"),
        ("thruster-table", set_pin(mode="input"), "channel 1 is an Input"),
        ("ducted-fan-rig", set_pin(mode="input"), "channel 1 reads 0 µs .* make it a Servo"),
        ("ducted-fan-rig", set_pin(least=4 * 1104), "channel 1 reads 1104 µs .* Min and Max"),
    ],
)
def test_a_channel_that_may_not_turn_off_is_not_armed(start, name, prepare, words):
    h = start(name, TIMED, prepare=prepare)
    with pytest.raises(UsageError, match=words):
        h.tick([0.0] * len(h.plant.vehicle.channels))


@pytest.mark.parametrize("home", [0, None])
def test_a_home_is_judged_rightly_though_positions_follow_late(start, home):
    def prepare(twin):
        twin.reads_back_late, twin.pins[0].home = True, home

    h = start("thruster-table", TIMED | {"maestro.channels": ["thruster1"]}, prepare=prepare)
    assert ("does not turn thruster1 off" in h.rig.refusal) if home is None else not h.rig.refusal
