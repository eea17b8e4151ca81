"""A with-profits model office, after Hardy (1993)."""
