"""De Castro and Janon's procedure and theorems, and the classical baseline."""
