"""What people type and save: amounts, times, addresses and files. Every refusal is a `BadInput`."""
