"""Stored runs as arrays: their selection, their statistics and their exports."""
