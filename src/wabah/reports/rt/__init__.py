"""The reproduction number through time, in words and pictures."""
