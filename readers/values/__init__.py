"""Parse the text of cells and titles into numbers, years, units and ids."""
