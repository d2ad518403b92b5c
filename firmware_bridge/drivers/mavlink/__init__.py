"""A PX4 or ArduPilot autopilot, used as an IMU."""
