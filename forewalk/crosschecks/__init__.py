"""The cross-check of a scenario: its grids, its runs, its table and its files."""

FINDINGS = "crosscheck.json"
PLOT = "crosscheck.png"
REPORT = "crosscheck.html"
