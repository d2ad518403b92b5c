"""Model-predictive control at 10 Hz with OSQP, in real time, inside a loop at 200 Hz."""

import time

import numpy as np
import osqp
from scipy import linalg, sparse

import flightsw

RIG = "wheel-table"
model = flightsw.linearize(RIG)


class Mpc:
    """Minimises Σ xᵀQx + uᵀRu over the horizon, with each torque within its limit."""

    def __init__(self, settings, vehicle):
        steps = round(settings.number("horizon_s", 2.0, above=0) / vehicle.period_s)
        q = settings.matrix("q", [100, 100, 100, 10, 10, 10], shape=(6, 6))
        r = settings.matrix("r", 20, shape=(3, 3))
        limits = np.full(3 * steps, settings.number("max_torque_n_m", 0.1, above=0))

        # Each state along the horizon is `free` times the present one plus `forced` times the plan.
        held = model.sampled(vehicle.period_s)
        powers = [np.linalg.matrix_power(held.A, k) for k in range(steps + 1)]
        free = np.vstack(powers[1:])
        forced = np.block(
            [[powers[abs(k - j)] @ held.B * (j <= k) for j in range(steps)] for k in range(steps)]
        )
        weighted = forced.T @ linalg.block_diag(*[q] * steps)
        hessian = sparse.csc_matrix(weighted @ forced + linalg.block_diag(*[r] * steps))
        self.slope = weighted @ free
        self.solver = osqp.OSQP()
        bounds = sparse.identity(3 * steps, format="csc"), -limits, limits
        self.solver.setup(hessian, 0 * limits, *bounds, verbose=False, eps_abs=1e-8, eps_rel=1e-8)
        self.inertia = np.array(vehicle.free_inertia_kg_m2)
        self.signal_names = ["solve_ms"]

    def step(self, state, target, dt_s):
        started_s = time.perf_counter()
        self.solver.update(q=self.slope @ model.state_of(state, target))
        plan = self.solver.solve(raise_error=True).x
        self.signals = [1e3 * (time.perf_counter() - started_s)]
        return plan[:3] + self.inertia @ target.accel_rad_s2


def main(**overrides):
    overrides = {"controller.rate_hz": 10, "target.euler_deg": [5, -5, 30], **overrides}
    result = flightsw.run(RIG, law=Mpc, overrides=overrides, duration_s=6, log=False)
    print(f"{result.outcome}, {result.final_true_error_deg:.2f}° from the target")
    print(f"the slowest solve took {np.nanmax(result.log['law']['solve_ms']):.1f} ms")
    print("replay:", flightsw.replay(result.log, law=Mpc) or "identical")
    return result


if __name__ == "__main__":
    main()
