"""Write a movie as a GIF or an MP4. Ctrl-C and a full disk come out as what they are."""

import errno
import io
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from fdlab import names
from fdlab.report.figures.canvas import Movie
from fdlab.store.folder import Folder

_FRAMES_A_SECOND, _DPI = 10, 80


def _frames(movie: Movie, canvas: FigureCanvasAgg) -> Iterator[Image.Image]:
    for frame in range(movie.frames):
        movie.draw(frame)
        canvas.draw()
        yield Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB")


def _gif(frames: Iterator[Image.Image]) -> bytes:
    first, *rest = frames
    content = io.BytesIO()
    first.save(content, "gif", save_all=True, append_images=rest, duration=1000 // _FRAMES_A_SECOND, loop=0)
    return content.getvalue()


def _write_mp4(frames: Iterator[Image.Image], size: tuple[int, int], path: Path) -> None:
    """Not by Matplotlib's writer, which hides the cause of a failure behind an error of its own."""
    import imageio_ffmpeg

    source = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "{}x{}".format(*size), "-r", str(_FRAMES_A_SECOND)]
    # Players want this pixel format, and it wants an even width and height.
    coding = ["-vcodec", "h264", "-pix_fmt", "yuv420p", "-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white"]
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-loglevel", "error", *source, "-i", "pipe:", *coding, "-f", "mp4"]
    with tempfile.TemporaryFile() as log:
        # Python's own signal settings stay, so that a limit on file size gives ffmpeg an error to report.
        ffmpeg = subprocess.Popen([*command, "-y", path], stdin=subprocess.PIPE, stderr=log, restore_signals=False)
        assert ffmpeg.stdin
        try:
            for frame in frames:
                try:
                    ffmpeg.stdin.write(frame.tobytes())
                except OSError:
                    # ffmpeg has failed, and its log says why.
                    break
        except BaseException:
            ffmpeg.kill()
            raise
        finally:
            ffmpeg.communicate()
        log.seek(0)
        complaints = log.read().decode(errors="replace").strip().splitlines()
    if ffmpeg.returncode or complaints:
        reason = complaints[-1].rpartition("] ")[2] if complaints else f"it ended with status {ffmpeg.returncode}"
        raise OSError(errno.EIO, f"ffmpeg: {names.shorten(reason, 120)}")


def save_movie(movie: Movie, folder: Folder, relative: str) -> None:
    movie.figure.set_dpi(_DPI)
    canvas = FigureCanvasAgg(movie.figure)
    # Laid out once, so that the panels stand still.
    movie.figure.draw_without_rendering()
    movie.figure.set_layout_engine("none")
    if relative.endswith(".gif"):
        folder.write(relative, _gif(_frames(movie, canvas)))
        return
    with folder.replacing(relative) as path:
        _write_mp4(_frames(movie, canvas), canvas.get_width_height(), path)
