"""What every step shares: the input space, the estimate, caveats and checks."""
