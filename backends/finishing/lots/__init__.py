"""What dropping and trimming must know about lots and cleanings."""
