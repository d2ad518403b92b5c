"""Makes sure that every call into a user's code ends, or that the program does."""
