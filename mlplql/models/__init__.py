"""Model files, their expressions, and a model as a matrix function."""
