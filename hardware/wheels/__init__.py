"""What every robot on wheels shares, whatever its link: driving it, stopping it, and checking its set-up."""
