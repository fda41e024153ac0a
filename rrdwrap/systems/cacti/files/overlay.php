<?php
// @@MARK@@.
// Draws what rrdwrap's graphs/overlay.py does.

// More bands than this would bury the graph.
const RRDWRAP_MOST_BANDS = 4;

/** The text to append to a graph's items. It is empty if no series has a track. */
function rrdwrap_additions($graph, $settings) {
	$layers = array();
	foreach (rrdwrap_series($graph) as list($file, $source, $formula)) {
		// Cacti must still get to say that one of its own files is missing.
		if (!is_readable($file)) {
			return '';
		}
		$track = rrdwrap_find_track($file, $source, $settings);
		if ($track !== null) {
			$layers[] = array('track' => $track, 'formula' => $formula);
		}
	}
	if (!$layers) {
		return '';
	}
	$words = rrdwrap_overlay($layers, $settings['colours']);
	if (!preg_match("/\\\\[nljrc]'[^']*$/", $graph['txt_graph_items'])) {
		array_unshift($words, 'COMMENT: \\n');
	}
	return RRD_NL . implode(RRD_NL, array_map('rrdwrap_quote', $words));
}

/** The job may know the file by Cacti's name for it, by its real name, or through a link. */
function rrdwrap_find_track($file, $source, $settings) {
	$real  = realpath($file);
	$names = array($file, $real);
	foreach ($settings['aliases'] as $folder => $alias) {
		if (strpos($real, $folder) === 0) {
			$names[] = $alias . substr($real, strlen($folder));
		}
	}
	foreach ($names as $name) {
		$folder = substr($name, -4) == '.rrd' ? substr($name, 0, -4) : "{$name}_";
		$track  = "{$settings['tracks']}$folder/$source.rrd";
		if (!preg_match('/[\r\n]/', $track) && is_readable($track) && rrdwrap_columns($track)) {
			return $track;
		}
	}
	return null;
}

/** Those of the columns we draw that a track has. Their names are in its header. */
function rrdwrap_columns($track) {
	$header = file_get_contents($track, false, null, 0, 4096);
	preg_match_all('/(alert|severity|expected|lower|upper)\0+GAUGE\0/', $header, $found);
	return strpos($header, "RRD\0") === 0 && count($found[1]) >= 4 ? $found[1] : array();
}

function rrdwrap_overlay($layers, $colours) {
	$banded = count(array_filter(array_column($layers, 'formula'))) <= RRDWRAP_MOST_BANDS;
	$words  = $levels = $bands = array();
	foreach ($layers as $number => $layer) {
		$name    = "rrdwrap$number";
		$words[] = rrdwrap_def("{$name}alert", $layer['track'], 'alert', 'MAX');
		// Rows from before a track had severities count as warnings.
		$level = "{$name}alert,DUP,+";
		if (in_array('severity', rrdwrap_columns($layer['track']))) {
			$words[] = rrdwrap_def("{$name}level", $layer['track'], 'severity', 'MAX');
			$level   = "{$name}level,UN,$level,{$name}level,IF";
		}
		$levels[] = $number ? "$level,MAXNAN" : $level;
		if ($banded && $layer['formula']) {
			$bands = array_merge($bands, rrdwrap_band($name, $layer['track'], $layer['formula'], $colours['expected']));
		}
	}
	$words[] = 'CDEF:rrdwraplevel=' . implode(',', $levels);
	$legend  = array('CDEF:rrdwrapnever=rrdwraplevel,POP,UNKN');
	foreach (array('critical' => 3, 'warning' => 2, 'notice' => 1) as $severity => $level) {
		$words[]  = "CDEF:rrdwrap$severity=rrdwraplevel,$level,EQ";
		$words[]  = "TICK:rrdwrap$severity{$colours[$severity]}:1";
		$legend[] = "AREA:rrdwrapnever{$colours[$severity]}:$severity";
	}
	if ($bands) {
		$legend[] = "AREA:rrdwrapnever{$colours['expected']}:expected";
	}
	// The option keeps the graph if a track is cut short, or vanishes at this moment.
	return array_merge($words, $bands, $legend, array('COMMENT: \\n', '--use-nan-for-all-missing-data'));
}

function rrdwrap_band($name, $track, $formula, $colour) {
	$words = array();
	foreach (array('expected', 'lower', 'upper') as $part) {
		$stored  = "{$name}stored$part";
		$words[] = rrdwrap_def($stored, $track, $part, 'AVERAGE');
		$words[] = "CDEF:$name$part=$stored,UN,UNKN," . str_replace('{}', $stored, $formula) . ',IF';
	}
	return array_merge($words, array(
		"CDEF:{$name}width={$name}upper,{$name}lower,-",
		"LINE1:{$name}lower::skipscale",
		"AREA:{$name}width{$colour}30::STACK:skipscale",
		"LINE1:{$name}expected{$colour}b0::dashes=2,3:skipscale",
	));
}

/** Each column spells the path differently. If two share a bad file, rrdgraph fails after all. */
function rrdwrap_def($name, $track, $column, $function) {
	$slashes = 1 + array_search($column, array('alert', 'severity', 'expected', 'lower', 'upper'));
	$path    = preg_replace('~/(?=[^/]*$)~', str_repeat('/', $slashes), $track);
	return "DEF:$name=" . str_replace(':', '\\:', $path) . ":$column:$function";
}

/** Cacti writes to `rrdtool -`, which knows quotes but no backslashes. */
function rrdwrap_quote($word) {
	return "'" . str_replace("'", "'\"'\"'", $word) . "'";
}
