"""Finds the files to analyse, opens them, and hands their series to workers."""
