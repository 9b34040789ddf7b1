"""Signal and markers coming in: finding streams and boards, their clocks, gaps and layout."""

from mi_deep.errors import MiDeepError

try:
    import pylsl  # noqa: F401
except (RuntimeError, OSError) as error:
    raise MiDeepError(
        "The LSL library, liblsl, is missing or does not load. pylsl brings none for ARM Linux or "
        "for a Linux with glibc before 2.35. Install it (conda install -c conda-forge liblsl, or "
        "build it from its source), and set PYLSL_LIB to the library's file. On Windows, install "
        f"the Microsoft Visual C++ Redistributable. pylsl said: {str(error).splitlines()[0]}"
    ) from error
