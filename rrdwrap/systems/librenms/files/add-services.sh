#!/bin/sh
# @@MARK@@. Adds the service `rrdwrap` to each device that lacks it.
# Usage: LIBRENMS_TOKEN=... sh add-services.sh https://librenms.example.org
set -u
api=${1:?name the address of LibreNMS}/api/v0
: "${LIBRENMS_TOKEN:?set it to an API token that may write}"
failed=0

call() {
    # On standard input, the token stays out of the list of processes.
    printf 'X-Auth-Token: %s\n' "$LIBRENMS_TOKEN" | curl -sS --max-time 60 -H @- "$@"
}

add() {
    if call "$api/services/$1" | grep -q '"service_type": *"rrdwrap"'; then
        echo "$1: has it already"
    elif call --fail -o /dev/null -H 'Content-Type: application/json' -d "$2" "$api/services/$1"; then
        echo "$1: added"
    else
        echo "$1: not added" >&2
        failed=1
    fi
}

@@SERVICES@@
exit $failed
