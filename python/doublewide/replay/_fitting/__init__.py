"""Position multipliers from measured clicks."""
