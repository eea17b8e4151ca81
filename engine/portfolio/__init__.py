"""The portfolio study: multi-state policies, their assets, and the risk of ruin."""
