"""Binary fields on a grid (section 8.5 of the paper)."""
