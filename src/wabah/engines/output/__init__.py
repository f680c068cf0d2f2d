"""What runs are returned as."""
