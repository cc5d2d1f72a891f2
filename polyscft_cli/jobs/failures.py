"""What to tell the user about an exception."""

from polyscft_cli.errors import GpuMemoryError, InputError, OutputError


def describe(error: Exception) -> str:
    if isinstance(error, InputError | OutputError):
        return str(error)
    if isinstance(error, GpuMemoryError):
        return "the GPU is out of memory. Resume with fewer workers on it, or without it."
    if isinstance(error, MemoryError):
        return "out of memory. Ask for more, or use a larger domain.cell_size or lower space.order."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return (
        f"internal failure ({type(error).__name__}: {error}). Please report it, with run.log or "
        "with what POLYSCFT_TRACEBACK=1 prints."
    )
