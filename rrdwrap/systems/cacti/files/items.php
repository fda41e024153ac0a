<?php
// @@MARK@@.
// Reads a graph from the arguments that Cacti has made for it, in which every variable is filled in.

/** Each series of the graph as array(file, data source, formula). */
function rrdwrap_series($graph) {
	$text = $graph['graph_defs'] . "\n" . $graph['txt_graph_items'];
	preg_match_all("/^DEF:(\w+)='(.+)':'?([\w-]+)'?:(\w+)/m", $text, $definitions, PREG_SET_ORDER);
	$formulas = rrdwrap_drawn_formulas($text);
	$series = array();
	foreach ($definitions as list(, $name, $file, $source, $function)) {
		$file = str_replace(array('\\:', '\\"'), array(':', '"'), $file);
		$key  = "$source $file";
		if (!isset($series[$key])) {
			$series[$key] = array($file, $source, null);
		}
		if (isset($formulas[$name]) && ($function == 'AVERAGE' || $series[$key][2] === null)) {
			$series[$key][2] = $formulas[$name];
		}
	}
	return array_values($series);
}

/**
 * For each DEF, the RPN that makes a line or an area of it, with {} for the stored value. There is
 * none if it is stacked, shifted in time, or mixed with other series: a band has no place there.
 */
function rrdwrap_drawn_formulas($text) {
	preg_match_all("/^CDEF:(\w+)='?([^'\s]+)/m", $text, $found);
	$computed = array_combine($found[1], $found[2]);
	preg_match_all('/^SHIFT:(\w+)/m', $text, $shifted);
	preg_match_all('/^(?:AREA|LINE[\d.]*):(\w+)#(.*)$/m', $text, $items, PREG_SET_ORDER);
	$formulas = array();
	foreach ($items as list(, $name, $rest)) {
		if (preg_match("/:STACK[^']*$/", $rest) || in_array($name, $shifted[1])) {
			continue;
		}
		$words = rrdwrap_expand($name, $computed, 0);
		$names = array_unique(preg_grep('~^([-+*/]|UN|UNKN|IF|-?[\d.]+(e[-+]?\d+)?)$~', $words, PREG_GREP_INVERT));
		if (count($names) == 1) {
			$stored = reset($names);
			$words  = array_map(function ($word) use ($stored) {
				return $word === $stored ? '{}' : $word;
			}, $words);
			$formulas += array($stored => implode(',', $words));
		}
	}
	return $formulas;
}

/** The words of a name's RPN, with every CDEF in it spelled out. */
function rrdwrap_expand($name, $computed, $depth) {
	if (!isset($computed[$name]) || $depth > 3) {
		return array($name);
	}
	$words = array();
	foreach (explode(',', $computed[$name]) as $word) {
		$words = array_merge($words, rrdwrap_expand($word, $computed, $depth + 1));
	}
	return $words;
}
