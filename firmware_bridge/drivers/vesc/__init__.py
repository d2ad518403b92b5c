"""The VESC motor controller, for wheels and the flywheel."""
