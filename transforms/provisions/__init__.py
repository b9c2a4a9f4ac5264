"""Tax provisions inside policy liabilities: the methods of four papers."""
