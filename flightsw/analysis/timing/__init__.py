"""Loop timing: measuring it, explaining it, and holding it to a baseline."""
