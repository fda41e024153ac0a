#!/bin/sh
# @@MARK@@.
# It only prints what the last run left, so that it can never hold up the node.
values=@@VALUES@@

if [ "${1:-}" = config ]; then
    cat <<'END'
graph_title Open incidents (rrdwrap)
graph_category munin
graph_vlabel incidents
graph_args --lower-limit 0
graph_info Notices do not count, and nor do incidents that are acknowledged or silenced.
critical.label critical
critical.colour e01e1e
critical.critical 0:0
warning.label warning
warning.colour ffb000
warning.warning 0:0
stopped.label job stopped
stopped.colour 667085
stopped.critical 0:0
END
elif [ -n "$(find "$values" -mmin -@@MINUTES@@ 2>/dev/null)" ] && cat "$values" 2>/dev/null; then
    echo "stopped.value 0"
else
    echo "critical.value U"
    echo "warning.value U"
    echo "stopped.value 1"
    echo "stopped.extinfo No word from rrdwrap for @@MINUTES@@ minutes. See rrdwrap status, and run rrdwrap integrate munin again."
fi
