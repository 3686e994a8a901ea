"""Finished results as text and pictures. Nothing here reads data or fits a model."""
