"""Simulated serial devices on pseudo-terminals."""
