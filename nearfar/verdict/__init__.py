"""What a run's records show: whether the promise held, and who arrived."""
