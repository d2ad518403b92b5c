"""Ideal torquers, as papers assume."""
