"""Drivers that are one small class of a user's, which only turns bytes into numbers and back."""
