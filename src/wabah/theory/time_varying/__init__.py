"""The theory of changing conditions: seasons, interventions, and a start away from equilibrium."""
