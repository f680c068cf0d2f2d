"""The stochastic model against counts: the particle filter, and posteriors by it or by the ODE."""
