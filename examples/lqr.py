"""Designs an LQR for the balancing cube with python-control, checks its margins, and flies it."""

import control
import numpy as np

import flightsw

RIG = "balancing-cube"
model = flightsw.linearize(RIG)


class Lqr:
    """u = −Kx, where x holds the angles, the rates and the wheels' momentum."""

    def __init__(self, settings, vehicle):
        self.gain = settings.matrix("gain", shape=model.B.T.shape)

    def step(self, state, target, dt_s):
        return model.torque_of(-self.gain @ model.state_of(state, target), state)


def design():
    """By Bryson's rule: each weight is one over the square of a size that we would accept."""
    accepted = {"angle": 0.1, "rate": 2.0, "momentum": 0.3}
    q = np.diag([accepted[name.partition("_")[0]] ** -2 for name in model.states])
    r = np.eye(len(model.inputs)) / 0.05**2
    return control.lqr(model.A, model.B, q, r)[0]


def main():
    overrides = {"controller.gain": design()}
    margins = flightsw.linearize(RIG, overrides, law=Lqr).margins
    print(f"margins: {margins.gain_margin_db:.1f} dB and {margins.phase_margin_deg:.0f}°")
    result = flightsw.run(RIG, law=Lqr, overrides=overrides, fast=True, log=False)
    print(f"{result.outcome}, {result.final_true_error_deg:.2f}° from upright")
    return result


if __name__ == "__main__":
    main()
