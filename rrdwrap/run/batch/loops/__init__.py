"""What every file of every run goes through, compiled by Cython."""
