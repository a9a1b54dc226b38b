"""One hour or one game, given as JSON and solved without the database."""
