"""Native methods for cyclic plants, after Rajaram and Karmarkar (2004)."""
