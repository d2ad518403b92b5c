"""Coils that push against the magnetic field."""
