"""Many runs of a stochastic method on the lane kernel."""
