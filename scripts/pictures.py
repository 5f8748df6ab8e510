#!/usr/bin/env python3
"""Draws the README's pictures from what kevgraph prints for the demo.

    scripts/pictures.py BINARY

The comment is GitHub's Markdown as cmark-gfm renders it, in Chromium, with a style sheet of our own.
"""

import html
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OUT = ROOT / "docs/pictures"

CELL_WIDTH, LINE_HEIGHT, MARGIN = 8.4, 19, 16
# By ANSI code.
STYLES = {
    "1": "font-weight:bold",
    "2": "fill:#9198a1",
    "4": "text-decoration:underline",
    "31": "fill:#ff7b72",
    "32": "fill:#56d364",
    "33": "fill:#e3b341",
    "34": "fill:#79c0ff",
    "35": "fill:#d2a8ff",
    "36": "fill:#56d4dd",
}

COMMENT_WIDTH = 900
COMMENT_PAGE = """<!doctype html><meta charset="utf-8"><style>
body { margin: 0; padding: 1px 16px; border: 1px solid #d1d9e0; border-radius: 6px; color: #1f2328; font: 14px/1.5 sans-serif }
table { border-collapse: collapse } td, th { border: 1px solid #d1d9e0; padding: 6px 13px }
a { color: #0969da; text-decoration: none } code { font-size: 12px } details { margin: 14px 0 }
pre { background: #f6f8fa; padding: 12px; border-radius: 6px; white-space: pre-wrap }
</style><body onload="document.title = document.body.offsetHeight">"""


def check(binary: Path, *options: str) -> str:
    with tempfile.TemporaryDirectory() as index:
        data = ["--feeds", "../demo-feeds", "--today", "2026-08-22", "--db", index]
        done = subprocess.run(
            [binary, "check", *data, *options],
            cwd=ROOT / "fixtures/demo",
            env={"CLICOLOR_FORCE": "1", "PATH": os.environ["PATH"]},
            capture_output=True,
            text=True,
        )
    if done.returncode != 1 or done.stderr:
        sys.exit(f"error: the demo gave exit {done.returncode}\n{done.stderr}")
    return done.stdout


def spans(line: str) -> tuple[str, int]:
    """A line's SVG, and its width in columns. Each span is placed, so that columns hold in any font."""
    svg, column = "", 0
    styles: list[str] = []
    for codes, text in re.findall(r"(?:\x1b\[([\d;]*)m|^)([^\x1b]*)", line):
        for code in codes.split(";"):
            styles = [*styles, STYLES[code]] if code in STYLES else []
        if text.strip():
            style = f' style="{";".join(styles)}"' if styles else ""
            svg += f'<tspan x="{MARGIN + column * CELL_WIDTH:.1f}"{style}>{html.escape(text)}</tspan>'
        column += len(text)
    return svg, column


def draw_screen(screen: str) -> str:
    lines = [spans(line) for line in ["\x1b[2m$\x1b[0m kevgraph check", *screen.splitlines()]]
    width = round(max(columns for _, columns in lines) * CELL_WIDTH) + 2 * MARGIN
    height = len(lines) * LINE_HEIGHT + 2 * MARGIN
    rows = (
        f'<text y="{MARGIN + 14 + number * LINE_HEIGHT}" xml:space="preserve">{svg}</text>\n'
        for number, (svg, _) in enumerate(lines)
        if svg
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"\n'
        ' font-family="Menlo, DejaVu Sans Mono, Courier New, monospace" font-size="13.9" fill="#e6edf3">\n'
        f'<rect width="100%" height="100%" rx="6" fill="#0d1117"/>\n{"".join(rows)}</svg>\n'
    )


def draw_comment(markdown: str, picture: Path) -> None:
    body = subprocess.check_output(["cmark-gfm", "--unsafe", "--extension", "table"], input=markdown, text=True)
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "comment.html")
        page.write_text(COMMENT_PAGE + body, "utf-8")

        def chromium(height: int, action: str) -> str:
            command = ["chromium", "--headless", "--hide-scrollbars", f"--user-data-dir={folder}/profile"]
            command += ["--no-sandbox"] if os.geteuid() == 0 else []
            command += [f"--window-size={COMMENT_WIDTH},{height}", action, page.as_uri()]
            return subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True)

        [height] = re.findall(r"<title>(\d+)</title>", chromium(2000, "--dump-dom"))
        chromium(int(height), f"--screenshot={picture}")


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    binary = Path(sys.argv[1]).resolve()
    OUT.mkdir(exist_ok=True)
    (OUT / "screen.svg").write_text(draw_screen(check(binary)), "utf-8")
    draw_comment(check(binary, "--format", "markdown"), OUT / "comment.png")


if __name__ == "__main__":
    main()
