"""Running a mission as real processes, here and on other machines."""
