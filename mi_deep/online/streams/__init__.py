"""Signal and markers coming in: finding streams, their clocks, gaps and layout."""
