"""Methods that find schedules: formulations, the program they share, and its emitters."""
