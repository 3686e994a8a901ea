"""The words of every note and warning, and how they are shown."""
