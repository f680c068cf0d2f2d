"""A posterior for people."""
