"""What is read from expansions: points, means, responses, and where the lines lie."""
