"""Fans and rotors, with or without vanes."""
