"""Words that occur more or less often than a chain explains."""
