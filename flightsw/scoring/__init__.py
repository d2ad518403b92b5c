"""Measures of a run, kept as it goes and in fixed memory."""
