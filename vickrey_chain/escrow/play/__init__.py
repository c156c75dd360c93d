"""What a protocol supplies, and what it is given."""
