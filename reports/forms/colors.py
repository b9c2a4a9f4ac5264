"""The colors of the charts and the workbooks. The page's style sheet has its own copy."""

NAVY, SKY, AMBER, GRAY = "#1f3a5f", "#9dbbdb", "#c8761b", "#8a94a0"
INK, SOFT_INK = "#1c2430", "#566170"
