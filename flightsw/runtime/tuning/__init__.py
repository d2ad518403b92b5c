"""The whole loop as a linear model, and what it says of a law's gains."""
