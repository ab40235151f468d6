"""What a method can leave out, or must make room for: batches, sizes, time and steps."""
