"""What a set of meters can and cannot see."""
