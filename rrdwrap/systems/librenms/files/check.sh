#!/bin/sh
# @@MARK@@. Run it again when devices are renamed.
# LibreNMS puts -H and the service's address first. A --host=NAME after that wins.
host=
if [ "${1:-}" = -H ] && [ $# -ge 2 ]; then
    host=$2
    shift 2
fi
case $host in
@@SHOWN@@esac
exec @@CHECK@@ ${host:+"--host=$host"} "$@"
