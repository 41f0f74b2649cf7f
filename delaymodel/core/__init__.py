"""What every model shares: traffic, schedules, estimates, and how kernels are compiled."""
