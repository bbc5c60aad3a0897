"""Control limits, and the power and run lengths that they give."""
