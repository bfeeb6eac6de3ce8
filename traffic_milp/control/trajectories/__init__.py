"""The CAVs' speeds and lanes for the chosen schedule."""
