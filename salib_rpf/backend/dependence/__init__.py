"""An index for each of some inputs that depend on each other."""
