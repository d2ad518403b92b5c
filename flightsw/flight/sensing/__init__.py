"""Checks each reading against what the other sensors and the commands imply."""
