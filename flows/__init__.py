"""The order of the steps, and Prefect around them."""
