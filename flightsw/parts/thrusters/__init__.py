"""On/off thrusters."""
