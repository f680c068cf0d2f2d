"""Runs at many points, in chunks that fit in memory, here or on a cluster."""
