"""Columns of numbers from users' text files, as spreadsheets and instruments write them."""
