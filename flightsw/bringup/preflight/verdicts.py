"""Compares what each actuator did with what the configuration says that it should."""

import numpy as np

from flightsw.bringup.preflight.answers import Trace, find_answers
from flightsw.bringup.preflight.finding import Finding, judge
from flightsw.log.reader import Array
from flightsw.vehicle import Vehicle

_FAINT = 0.05  # of its torque, about the free axes


def too_faint(name: str) -> Finding:
    return Finding(name, "warning", "not checked, since it hardly turns this rig")


def judge_answers(trace: Trace, nudged: list[int]) -> list[Finding]:
    if not nudged:
        return []
    vehicle, answers = trace.vehicle, find_answers(trace, nudged)
    whole = trace.expected_n_m.copy()
    for i, wheel in enumerate(vehicle.wheels):
        whole[i] = np.negative(wheel.axis)
    expected, findings = whole * vehicle.mount.mask, []
    for index in sorted(nudged):
        channel, torque, said, fix = vehicle.channels[index], answers.torques_n_m[index], [], ""
        is_plain = channel.steers or index >= len(vehicle.wheels)  # a flywheel's reaction is not
        if np.linalg.norm(expected[index]) > _FAINT * np.linalg.norm(whole[index]):
            share = torque @ expected[index] / (expected[index] @ expected[index])
            said.append(f"the body gained {share:+.0%} of the expected momentum")
            fix = _complaint(vehicle, index, torque, expected) if is_plain else ""
        is_judged = bool(said) and is_plain
        if index in answers.tachometers and vehicle.wheels[index].has_tachometer:
            share = answers.tachometers[index]
            said.append(f"its tachometer showed {share:+.0%}")
            if not fix and share < 0.3:
                what = "reversed" if share < -0.3 else "dead, or another wheel's"
                fix = f"{'Its' if is_judged else 'It or its'} tachometer is {what}"
            is_judged = True
        verdict = judge(channel.name, ", and ".join(said), fix)
        findings.append(verdict if is_judged else too_faint(channel.name))
    return findings


def _complaint(vehicle: Vehicle, index: int, torque: Array, expected: Array) -> str:
    size, sizes, channels = (
        np.linalg.norm(torque),
        np.linalg.norm(expected, axis=1),
        vehicle.channels,
    )
    if size < 0.3 * sizes[index]:
        return (
            "It is dead, or far weaker than the configuration says. Check its power and wiring, "
            "that the rig turns freely, and the units of its figures and of body.inertia_kg_m2"
        )
    cosines = expected @ torque / (sizes + 1e-30) / size
    if cosines[index] > 0.85:
        is_near = 0.5 < cosines[index] * size / sizes[index] < 2
        return "" if is_near else "Check its strength, and body.inertia_kg_m2"
    alike = [i for i, channel in enumerate(channels) if channel.kind == channels[index].kind]
    other = max(alike, key=lambda i: abs(cosines[i]) if channels[i].low < 0 else cosines[i])
    if cosines[index] < -0.85 and (channels[index].low < 0 or other == index):
        return "It is reversed"
    if abs(cosines[other]) > 0.85 and other != index:
        return f"It acts as {vehicle.names[other]} should: the two are swapped"
    return "It turned the body about another axis. Check its direction in the configuration"
