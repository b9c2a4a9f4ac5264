"""Read the user's files into typed frames."""
