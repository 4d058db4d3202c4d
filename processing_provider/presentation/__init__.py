"""How results look in the project. Runs on the main thread, after an algorithm."""
