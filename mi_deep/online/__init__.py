"""The live side: LSL, the decoding loop, paradigms, the recorder and the page."""
