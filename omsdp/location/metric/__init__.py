"""How distance is measured: ℓp norms, and maps of the earth."""
