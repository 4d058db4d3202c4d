"""The release; metadata.txt and CITATION.cff repeat it."""

VERSION = "0.3.0"
