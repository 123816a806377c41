"""The network's history: merged files, causes, asset lives, the join and the days covered."""
