"""What every layer shares: errors, labels, options, ordered weights, the judge and its result."""
