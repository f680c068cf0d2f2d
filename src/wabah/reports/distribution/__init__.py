"""An exact distribution in words, plots and files."""
