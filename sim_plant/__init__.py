"""The simulated plant: in-process, over ZeroMQ, or behind virtual devices."""
