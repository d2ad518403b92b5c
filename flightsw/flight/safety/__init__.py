"""Modes, monitors and the last gate before the actuators."""
