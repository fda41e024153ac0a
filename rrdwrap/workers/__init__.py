"""Child processes: a pool that survives crashes, and single calls that can time out."""
