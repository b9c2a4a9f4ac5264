"""Calculates the tax inside policy liabilities, prices and appraisal values, by the methods of four papers."""
