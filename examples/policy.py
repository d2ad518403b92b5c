"""Improves a linear policy in the Gymnasium environment, then flies it on the virtual board."""

import gymnasium
import numpy as np

import flightsw
import flightsw.gym

RIG = "one-wheel-turntable"
TASK = {"controller.rate_hz": 50, "target.euler_deg": [0, 0, 20], "loop.duration_s": 4}


def policy_of(weights):
    """An observation is the error, the rate's error and the wheel's speed."""
    return lambda observation: np.tanh([weights @ observation])


def earnings(env, weights, seed):
    observation, _ = env.reset(seed=seed)
    policy, total, is_over = policy_of(weights), 0.0, False
    while not is_over:
        observation, reward, has_stopped, has_ended, _ = env.step(policy(observation))
        total, is_over = total + reward, has_stopped or has_ended
    return total


def train(env, rounds=6, size=16):
    """The cross-entropy method: each round draws its weights from round the best of the last."""
    random, mean, spread = np.random.default_rng(0), np.zeros(3), np.array([5.0, 2.0, 0.1])
    for seed in range(rounds):
        drawn = random.normal(mean, spread, (size, 3))
        best = drawn[np.argsort([earnings(env, each, seed) for each in drawn])[-size // 4 :]]
        mean, spread = best.mean(axis=0), 0.5 * (spread + best.std(axis=0))
    return mean


def main(**overrides):
    env = gymnasium.make("flightsw/Attitude-v0", config=RIG, overrides=TASK)
    weights = train(env)
    before, after = earnings(env, np.zeros(3), 100), earnings(env, weights, 100)
    print(f"an episode earned {before:.0f} before training, and {after:.0f} after")
    law = env.unwrapped.as_law(policy_of(weights))
    result = flightsw.run(RIG, law=law, hardware="virtual", overrides=TASK | overrides, log=False)
    print(f"{result.outcome}, {result.final_true_error_deg:.2f}° from the target")
    return before, after, result


if __name__ == "__main__":
    main()
