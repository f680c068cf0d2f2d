"""While the infected are few: the reproduction number and the branching process."""
