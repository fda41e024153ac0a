"""Finds the events in a folder's stored history, as `rrdwrap scan` does.

python examples/find_events.py FOLDER
"""

import sys

from rrdwrap.analysis import scan

result = scan(sys.argv[1:])
for event in result.events:
    print(event.label, event.kind, event.start, event.outcome or "open")
for error in result.errors:
    print(error, file=sys.stderr)
