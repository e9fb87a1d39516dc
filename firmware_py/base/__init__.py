"""What every package shares: errors, sizes, durations and array types."""
