"""The reproduction number through time, from counts alone."""
