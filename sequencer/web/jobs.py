"""Work that takes seconds or more, done by the commands themselves in processes of their own."""

import asyncio
import contextlib
import json
import os
import sys
import zipfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sequencer.web.folders import Folders
from sequencer.workflow.problems import InputError
from sequencer.workflow.recipe import Recipe

_LONGEST_S = 600
# A small computer has a bench to run as well.
_at_once = asyncio.Semaphore(2)


async def command(words: Sequence[str], paths: Sequence[Path], **flags: object) -> dict[str, Any]:
    """What `sequencer WORDS PATHS --json` prints. A value is joined to its flag, so it cannot pass for another."""
    given = [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in flags.items()
        if value
    ]
    return await _run("sequencer", [*words, *map(str, paths), *given, "--json"])


async def make_file(folders: Folders, word: str, paths: Sequence[Path], **flags: object) -> Path:
    """One file to download; several are zipped."""
    out = await asyncio.to_thread(folders.new_scratch)
    files = [Path(name) for name in (await command([word], paths, out=out, **flags))["files"]]
    if not files:
        raise InputError("There is nothing to plot, as no sample has been recorded.")
    return files[0] if len(files) == 1 else await asyncio.to_thread(_zipped, files, out)


async def simulate(folders: Folders, recipe: Recipe, soc: float) -> Path:
    """The folder of a trial run, which is not kept."""
    out = await asyncio.to_thread(folders.new_scratch)
    order = json.dumps({"recipe": asdict(recipe), "soc": soc, "out": str(out)})
    # A curve that `simulate_on` names is looked for in the working folder.
    cwd = folders.workflows if folders.workflows.is_dir() else out
    return Path((await _run("sequencer.web.trial", [], order, cwd))["run"])


async def _run(module: str, arguments: list[str], stdin: str = "", cwd: Path | None = None) -> dict[str, Any]:
    if any("\0" in argument for argument in arguments):
        raise InputError("That text holds a character that cannot be used. Type it again.")
    pipe = asyncio.subprocess.PIPE
    async with _at_once:
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", module, *arguments),
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            cwd=cwd,
            env=os.environ | {"PYTHONUTF8": "1"},
        )
        try:
            output, errors = await asyncio.wait_for(process.communicate(stdin.encode()), _LONGEST_S)
        except TimeoutError:
            raise InputError(
                f"That took over {_LONGEST_S // 60} minutes. Use the command line for it."
            ) from None
        finally:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
    said = errors.decode(errors="replace").strip()
    try:
        result: dict[str, Any] = json.loads(output)
    except ValueError:
        raise InputError(
            said.rpartition("\n")[2] or "That did not work. Try it on the command line."
        ) from None
    if result.get("status") == "refused":
        raise InputError(result["reason"])
    return result | {"said": said}


def _zipped(files: list[Path], out: Path) -> Path:
    path = out / f"{files[0].relative_to(out).parts[0].partition('.')[0]}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, file.relative_to(out))
    return path
