"""Files into typed frames."""
