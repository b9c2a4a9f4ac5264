"""How it is drawn: terminal, page and workbook."""
