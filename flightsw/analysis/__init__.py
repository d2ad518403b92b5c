"""Identification, timing, campaigns and studies."""
