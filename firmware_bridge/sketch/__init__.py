"""Makes a board's sketch and its wiring table from a rig's configuration."""
