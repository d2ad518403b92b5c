"""Ducted fans, each with a vane."""
