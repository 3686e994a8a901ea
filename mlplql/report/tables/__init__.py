"""For people: tables for the terminal and for notebooks."""
