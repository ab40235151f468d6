"""Native methods for just-in-time batching, after Dessouky, Kijowski and Verma (1999)."""
