"""Collections and command lines, read into descriptions and written from them."""
