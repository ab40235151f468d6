"""The board over HTTP: the server, its guards, and the page with what it shows."""
