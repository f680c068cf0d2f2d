"""The ODE, by SciPy or on the lane kernel."""
