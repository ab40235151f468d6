"""Reads the cells of a CSV file or a workbook."""
