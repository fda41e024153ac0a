<?php
// @@MARK@@. Its only hook is called for graphs, and never by the poller.

function plugin_rrdwrap_version() {
	$info = parse_ini_file(__DIR__ . '/INFO', true);
	return $info['info'];
}

function plugin_rrdwrap_install() {
	api_plugin_register_hook('rrdwrap', 'rrd_graph_graph_options', 'rrdwrap_graph', 'setup.php');
}

function plugin_rrdwrap_uninstall() {
	return true;
}

function plugin_rrdwrap_check_config() {
	return true;
}

function plugin_rrdwrap_upgrade() {
	return false;
}

/** Whatever goes wrong, the graph stays as it was. */
function rrdwrap_graph($graph) {
	// Cacti's own handler would disable the plugin for good.
	set_error_handler(function ($level, $message) {
		throw new ErrorException($message);
	});
	try {
		include_once __DIR__ . '/items.php';
		include_once __DIR__ . '/overlay.php';
		// Behind an RRDtool proxy, the files are on another host.
		if (!read_config_option('storage_location')) {
			$graph['txt_graph_items'] .= rrdwrap_additions($graph, include __DIR__ . '/settings.php');
		}
	} catch (Throwable $error) {
		cacti_log('No overlay: ' . $error->getMessage(), false, 'RRDWRAP', POLLER_VERBOSITY_MEDIUM);
	} finally {
		restore_error_handler();
	}
	return $graph;
}
