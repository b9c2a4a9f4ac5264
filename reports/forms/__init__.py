"""Write a report's sections as terminal text, an HTML page or a workbook."""
