"""The cases of the five papers that the laws come from."""
