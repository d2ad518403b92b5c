"""Tracks a sine in yaw. The target's rate and acceleration are derived from the function."""

import math

import flightsw


def sine(time_s):
    return flightsw.quaternion(yaw_deg=15 * math.sin(math.tau * 0.15 * time_s))


def main():
    result = flightsw.run("wheel-table", target=sine, fast=True, log=False)
    truth = result.log["truth"]
    worst_deg = truth["error_deg"][truth["time_s"] > 8].max()
    print(f"{result.outcome}, within {worst_deg:.2f}° once it had caught up")
    print(f"the wheels did {result.measures['energy_j']:.2f} J of work")
    return result


if __name__ == "__main__":
    main()
