"""Commands to a running flight: checking them, and both ends of the socket that carries them."""
