"""From sensor readings to attitude and rate."""
