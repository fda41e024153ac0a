"""One small test for each pattern, and the loop that makes one trouble of what they find."""
