"""Yearly group cover with heterogeneity, uncertainty and frailty, after Tabakova and Pitacco (2020)."""
