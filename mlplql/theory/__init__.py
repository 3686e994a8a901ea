"""What the methods do at a parameter point, with no data: sections 5 and 7 of the paper."""
