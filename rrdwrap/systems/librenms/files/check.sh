#!/bin/sh
# @@MARK@@.
# LibreNMS puts -H and the device's address first. A --host=NAME after that wins.
host=
if [ "${1:-}" = -H ] && [ $# -ge 2 ]; then
    host=--host=$2
    shift 2
fi
exec @@CHECK@@ ${host:+"$host"} "$@"
