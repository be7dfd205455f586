"""What is written and drawn of an observer off the centre: in a report, and by the search."""
