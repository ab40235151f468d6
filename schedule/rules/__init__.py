"""The rules of the language, one module for each part. Each yields what a schedule breaks."""
