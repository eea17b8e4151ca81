"""Views of reports: runs, exact values, comparisons and investigations."""
