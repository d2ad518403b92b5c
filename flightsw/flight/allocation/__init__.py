"""From a torque demand to actuator commands that respect every limit."""
