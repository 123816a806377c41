"""What to renew and what that is worth: policies, limits, value and projects."""
