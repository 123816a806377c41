"""Each input, published table and configuration key, declared once."""
