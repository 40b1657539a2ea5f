"""One instrument at a time, with no workflow: what `sequencer devices` and the web page do. No terminal here."""
