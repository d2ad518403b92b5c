"""Each kind of actuator as it truly is, found by the entry points `flightsw.simulated`."""
