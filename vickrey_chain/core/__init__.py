"""What the API needs of any kind of contract, and the parts that every kind can share."""
