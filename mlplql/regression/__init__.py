"""Transitions that depend on covariates (section 8.3 of the paper)."""
