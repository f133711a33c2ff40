"""What every layer shares: errors, options, ordered weights, the judge and its result."""
