"""Finds a rig's inertia, imbalance, friction and delay from what its real sensors give."""
