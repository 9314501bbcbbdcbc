"""What the columns of a `Table` mean: the time, the readings, the machine, the tag."""
