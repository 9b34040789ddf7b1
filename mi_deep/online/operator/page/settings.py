"""Apart from the server, so that a live run with no page never imports that."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PageSettings:
    """Port 0 takes any free one. ``browser`` opens the page, where there is a screen."""

    port: int = 0
    browser: bool = True
