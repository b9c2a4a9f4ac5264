"""Many companies together: the industry studies and the what-ifs."""
