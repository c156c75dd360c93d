"""What a program must remember across a crash."""
