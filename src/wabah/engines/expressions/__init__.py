"""Expressions as fast functions, and what their form proves."""
