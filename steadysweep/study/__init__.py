"""Plans a grid, runs it, checks every value and gives a Result."""
