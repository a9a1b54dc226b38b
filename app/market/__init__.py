"""What was sent to the market, and what it answered."""
