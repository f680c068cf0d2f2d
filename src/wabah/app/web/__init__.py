"""The local web app: a light server, and worker processes that call the library."""
