"""For each command: take a job's results as they come, and have `report` write them as asked."""
