"""The live page. It runs in a process of its own, as one more client of the command socket."""
