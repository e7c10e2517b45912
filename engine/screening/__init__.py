"""What distracts from clusters: repeated rows, copied or unrelated columns, and response styles."""
