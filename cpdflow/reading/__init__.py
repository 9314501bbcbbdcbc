"""What a file, a frame or a message says: times, sensors, units, and what was left out."""
