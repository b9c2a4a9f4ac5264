"""RBC ratios, charges and action levels."""
