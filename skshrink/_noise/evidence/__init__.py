"""What the data shows of its noise: numbers, and no decisions."""
