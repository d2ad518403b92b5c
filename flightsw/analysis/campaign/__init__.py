"""Many simulated flights: sweeps and Monte Carlo."""
