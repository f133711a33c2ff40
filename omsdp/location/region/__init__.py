"""Where a facility may stand."""
