"""From what the user asked for to a target for each tick."""
