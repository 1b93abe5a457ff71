"""The scenarios of a what-if, and their totals and intervals."""
