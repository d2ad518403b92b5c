"""What `check`, and the start of a run, say of the targets and of what nothing guards."""

import math

from flightsw.config.loader import users_code
from flightsw.config.settings import Config
from flightsw.flight.allocation.allocator import reach_n_m, tried_at_rest
from flightsw.flight.guidance.guidance import Guidance
from flightsw.flight.guidance.leg import Leg
from flightsw.flight.guidance.pursuit import pursue
from flightsw.flight.guidance.slew import plan_slew
from flightsw.flight.tick import Tick
from flightsw.laws.lqr_design import must_balance
from flightsw.math.quaternion import angle_rad, relative
from flightsw.math.vector import GRAVITY_M_S2, apply, norm, scale, sub
from flightsw.runtime.doubts import doubtful_units
from flightsw.runtime.unguarded import unguarded
from flightsw.state import Target
from flightsw.vehicle import Vehicle

_STEP_NS = 20_000_000
_MOST_LAG_DEG = 1.0
_LEAST_LEAN_DEG = 5.0


def briefing(config: Config, tick: Tick, is_cut_short: bool = False) -> list[str]:
    """Lines of text. A warning begins with that word."""
    guidance = tick.controller.guidance
    lines = [f"read {config.target.read_as}"] if config.target.read_as else []
    if config.target.schedule:
        lines.append(f"targets: {_describe(guidance.legs)}")
    for name, shape in config.target.shapes().items():
        lines.append(f"target: a {name}, from {shape.start_s:g} s")
    lines += [f"{noun}: {name}" for noun, name in users_code(config).items()]
    if rate_rad_s := config.target.rate_rad_s:
        lines.append(f"target: a steady turn at {math.degrees(sum(rate_rad_s)):.4g}°/s")
    if ready_s := tick.start_up.quiet_s + tick.start_up.length_s:
        lines.append(
            f"start-up: the law can take control at {ready_s:g} s, and targets wait for it"
        )
    lines += [drive.caveat for drive in tick.allocator.drives if drive.caveat]
    end_ns = 1e9 * (config.loop.duration_s or math.inf)
    legs = [leg for leg in guidance.legs if leg.start_ns <= end_ns]
    trajectories = [leg for leg in legs if leg.is_trajectory]
    never_due = _never_due(config)
    if never_due and is_cut_short and legs and not config.target.read_as:  # which is no surprise
        lines, never_due = [*lines, never_due], ""
    warnings = [
        doubtful_units(tick.vehicle),
        never_due,
        _missed_at_start(legs, ready_s),
        _cut_short(legs, guidance),
        _too_quick(trajectories, guidance, config),
        _too_forceful(trajectories, config, tick),
        _too_heavy(config, tick.vehicle),
    ]
    lines += [f"warning: {text}" for text in warnings if text]
    return lines + [f"unguarded: {text}" for text in unguarded(config)]


def _describe(legs: list[Leg]) -> str:
    trajectories = [leg for leg in legs if leg.is_trajectory]
    parts = []
    if trajectories:
        span = f"from {trajectories[0].start_ns / 1e9:g} s to {trajectories[-1].end_ns / 1e9:g} s"
        rows = sum(leg.rows for leg in trajectories)
        pieces = f" in {len(trajectories)} pieces" * (len(trajectories) > 1)
        parts.append(f"a trajectory of {rows} rows{pieces}, followed {span}")
    if count := len(legs) - len(trajectories):
        parts.append(f"a list of {count} attitude(s), each held until the next comes due")
    return ", and ".join(parts)


def _never_due(config: Config) -> str:
    rows, end_s = config.waypoints, config.loop.duration_s or math.inf
    late = [row.time_s for row in rows if row.time_s > end_s + 1e-9]
    if not late:
        return ""
    if len(late) == len(rows):
        return (
            f"no row of the targets comes due: the first is at {late[0]:g} s, and the run ends at "
            f"{end_s:g} s. Count their times from 0, or raise loop.duration_s"
        )
    return (
        f"{len(late)} of the {len(rows)} rows of the targets never come due, since the run ends at "
        f"{end_s:g} s. Raise loop.duration_s past {late[-1]:g}"
    )


def _missed_at_start(legs: list[Leg], ready_s: float) -> str:
    early = [leg for leg in legs if leg.start_ns < 1e9 * ready_s]
    if len(early) < 2 and not any(leg.is_trajectory for leg in early):
        return ""
    return (
        f"the rig cannot follow the targets before {ready_s:g} s, while it starts. Their times "
        f"count from the start of the run, so add {math.ceil(ready_s)} s to each"
    )


def _cut_short(legs: list[Leg], guidance: Guidance) -> str:
    for before, leg, after in zip(legs, legs[1:], legs[2:], strict=False):
        start = Target()
        start.q = before.last_q
        is_counted = guidance.turns.are_counted and not before.is_trajectory
        way_rad = (
            scale(math.pi / 180, sub(leg.angles_deg, before.angles_deg)) if is_counted else None
        )
        limits = guidance.max_rate_rad_s, guidance.max_accel_rad_s2
        ramps = plan_slew(start, leg.last_q, *limits, way_rad)
        needs_s = sum(ramp.duration_s for ramp in ramps)
        if not leg.is_trajectory and leg.start_ns + 0.9e9 * needs_s > after.start_ns:
            return (
                f"the rig cannot follow the targets: the slew at {leg.start_ns / 1e9:g} s takes "
                f"{needs_s:.1f} s, and the next is due sooner. Space them out, or raise "
                "target.max_rate_rad_s and max_accel_rad_s2"
            )
    return ""


def _too_quick(legs: list[Leg], guidance: Guidance, config: Config) -> str:
    for leg in legs:
        rate_rad_s = max(norm(knot.rate_rad_s) for knot in leg.knots)
        accel_rad_s2 = max(norm(knot.accel_rad_s2) for knot in leg.knots)
        lag_deg, time_s = _worst_lag(leg, guidance)
        needs = f"the rig cannot follow the trajectory: it needs {math.degrees(rate_rad_s):.3g}°/s"
        if lag_deg > _MOST_LAG_DEG:
            return (
                f"{needs} and {math.degrees(accel_rad_s2):.3g}°/s², so the target falls "
                f"{lag_deg:.0f}° behind at {time_s:.1f} s. Slow it down, or raise "
                "target.max_rate_deg_s and max_accel_deg_s2"
            )
        if min(rate_rad_s, guidance.max_rate_rad_s) > config.safety.max_rate_rad_s:
            return f"{needs}, which is over safety.max_rate_rad_s. Slow it down"
    return ""


def _worst_lag(leg: Leg, guidance: Guidance) -> tuple[float, float]:
    """In degrees, and when, for a target that starts on the trajectory."""
    target, goal, worst = Target(), Target(), (0.0, 0.0)
    target.copy_from(leg.knots[0])
    for time_ns in range(leg.start_ns + _STEP_NS, leg.surveyed_ns, _STEP_NS):
        leg.follow(time_ns, goal)
        pursue(target, goal, guidance.max_rate_rad_s, guidance.max_accel_rad_s2, 1e-9 * _STEP_NS)
        worst = max(worst, (math.degrees(angle_rad(relative(target.q, goal.q))), 1e-9 * time_ns))
    return worst


def _too_forceful(legs: list[Leg], config: Config, tick: Tick) -> str:
    """Asks an allocator of its own for the torque that a twentieth of the knots exceed."""
    vehicle, most_rad_s2 = tick.vehicle, tick.controller.guidance.max_accel_rad_s2
    for leg in legs:
        accels = sorted((knot.accel_rad_s2 for knot in leg.knots), key=norm)
        accel = accels[len(accels) * 19 // 20]
        if norm(accel) > most_rad_s2:
            continue  # the limit holds it back first
        torque = apply(vehicle.free_inertia_kg_m2, accel)
        if norm(tried_at_rest(config, vehicle, torque).shortfall_n_m) > 0.1 * norm(torque):
            return (
                f"the rig cannot follow the trajectory: it needs {norm(torque):.3g} N·m, which is "
                "more than the actuators give. Slow it down"
            )
    return ""


def _too_heavy(config: Config, vehicle: Vehicle) -> str:
    if not must_balance(vehicle):
        return ""
    weight_n_m = GRAVITY_M_S2 * abs(vehicle.mass_moment_kg_m[2])
    holds_n_m = [
        n_m for axis, n_m in zip("xy", reach_n_m(config), strict=False) if axis in vehicle.free_axes
    ]
    lean_deg = math.degrees(math.asin(min(min(holds_n_m) / weight_n_m, 1.0)))
    if lean_deg >= _LEAST_LEAN_DEG:
        return ""
    return (
        f"the wheels cannot hold the rig up once it leans by {lean_deg:.1f}°. Fit stronger motors, "
        "or bring the centre of mass nearer to the pivot"
    )
