"""Bodies, suspension, track and time integration."""
