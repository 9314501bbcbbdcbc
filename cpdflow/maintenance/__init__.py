"""What the record says: work orders, and their comparison with the events."""
