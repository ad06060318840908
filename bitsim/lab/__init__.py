"""The lab in a browser: a page, and a server that flies whatever the page describes."""
