<?php
// @@MARK@@.

return array(
	'tracks'  => @@TRACKS@@,
	'aliases' => @@ALIASES@@,
	'colours' => @@COLOURS@@,
);
