"""How fast a script can step the rig."""

import time

from common import Figure

import flightsw

STEPS = 20_000


def measure():
    simulation, rates = flightsw.Simulation("wheel-table", {"target.euler_deg": [0, 0, 0]}), []
    for _ in range(7):
        state, start_s = simulation.reset(), time.perf_counter()
        for _ in range(STEPS):
            pairs = zip(state.q[1:], state.rate_rad_s, strict=True)
            state = simulation.step([-4 * part - rate for part, rate in pairs])
        rates.append(STEPS / (time.perf_counter() - start_s))
        assert not simulation.stopped
    yield Figure("Simulation.step, in a script's own PD loop", sorted(rates)[3], "/s", at_least=5e4)
