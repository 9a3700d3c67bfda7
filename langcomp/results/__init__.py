"""Stored runs as arrays, with their statistics and their distances from real languages."""
