"""A flywheel that is held at one speed, for a momentum bias."""
