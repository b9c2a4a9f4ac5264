"""The company workbook, whose figures are formulas over its input cells."""
