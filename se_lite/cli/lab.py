"""Copy the course to a folder of your own and open it in JupyterLab."""

import argparse
from pathlib import Path

from se_lite.errors import listing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        metavar="DIR",
        help="your copy; files you have changed are never replaced (default: se-lite-course)",
    )
    parser.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    parser.add_argument(
        "--instructor",
        action="store_true",
        help="also write the labs with their solutions and teaching notes, to DIR/instructor",
    )
    parser.add_argument(
        "--source", type=Path, metavar="DIR", help="an adapted course, with book/ and chapters/"
    )
    parser.add_argument("--port", type=int, help="the port for JupyterLab")
    parser.epilog = "Other options go to JupyterLab; write them as --no-browser or --name=value."
    parser.set_defaults(other_options=[])


def run(args: argparse.Namespace) -> int:
    from se_lite.course.notebooks.lab import INSTRUCTOR, copy_course, default_folder, open_lab
    from se_lite.course.sources import course_root

    folder = args.folder or default_folder()
    root = course_root(args.source)
    kept = copy_course(root, folder, instructor=args.instructor, adapted=bool(args.source))
    print(f"The course is in {folder.resolve()}", flush=True)
    if args.instructor:
        print(f"The solved labs are in its folder {INSTRUCTOR}. Keep that private.", flush=True)
    if kept:
        print(f"Kept your {listing(kept)}. Rename a file to get a fresh copy of it.", flush=True)
    port = [] if args.port is None else [f"--port={args.port}"]
    return 0 if args.copy_only else open_lab(folder, [*port, *args.other_options])
