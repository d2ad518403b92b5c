"""The fixed-rate loop: wait, read, tick, write, record."""
