"""The ODE as a vector field, and where it settles."""
