"""Checks a rig before its first closed loop: the link, the sensors, then the actuators."""
