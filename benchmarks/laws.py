"""One step of each law, called from Python, so the figure includes the call."""

from timeit import Timer

from common import Figure

from flightsw.math.quaternion import from_euler_deg
from flightsw.plugins import installed
from flightsw.runtime.plan import prepare

HOMES = {
    "b-dot": "cubesat-cage",
    "dual-spin-pid": "papers/lim-pid",
    "energy-momentum": "papers/burkov",
}


def measure():
    for name in sorted(installed("laws")):
        _, tick = prepare(HOMES.get(name, "wheel-table"), {"controller.law": name})
        tick.state.q, tick.state.rate_rad_s = from_euler_deg((5.0, -8.0, 20.0)), (0.1, -0.2, 0.15)
        names = {"step": tick.laws.law.step, "state": tick.state, "target": tick.target}
        batches_s = sorted(Timer("step(state, target, 1e-3)", globals=names).repeat(21, 2000))
        yield Figure(f"{name}, one step, median", batches_s[10] / 2000 * 1e6, "µs", 2)
