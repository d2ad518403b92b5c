"""Virtual devices, each on a pseudo-terminal or a socket."""
