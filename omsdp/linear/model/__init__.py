"""The problem as the methods see it: its region, its units and its layers of weights."""
