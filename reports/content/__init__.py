"""What a study, a company's report or a summary says."""
