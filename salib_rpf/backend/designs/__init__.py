"""From a seed to rows, for designs and rounds, and from rows back to their design."""
