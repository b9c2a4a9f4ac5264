"""A run's rows screened, merged with earlier runs, and traced to their cells."""
