"""Window counts to estimates, errors and intervals."""
