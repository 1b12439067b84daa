"""Tables and schemas as text, HTML and pictures. Nothing here runs a query."""
