"""One module for each thing a user asks for. They join the stages and know nothing of QGIS."""
