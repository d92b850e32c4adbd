"""An external program as an objective."""

import contextlib
import errno
import os
import re
import shlex
import signal
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import attrs

from opgraph.base.decoding import LEGACY, decoded, encoding_of
from opgraph.base.errors import BadReturn
from opgraph.base.lazy import LazyModule
from opgraph.base.names import arguments, brief
from opgraph.base.text import printable, quoted
from opgraph.base.validation import Checked, check_choice, check_number
from opgraph.model.outcome import Outcome, Shape
from opgraph.model.programs.answers import WrongCount, answer_in
from opgraph.model.programs.placeholders import Fields

if TYPE_CHECKING:
    import shutil
    import tempfile

    from opgraph.model.programs import processes
else:  # Every problem needs this module, and few need these.
    shutil, tempfile = LazyModule("shutil"), LazyModule("tempfile")
    processes = LazyModule("opgraph.model.programs.processes")

Text = str | os.PathLike[str]
#: As `input` or `output`: the standard stream.
_STREAM = "-"
_STDIN, _STDOUT, _STDERR, _WORDS = "_stdin.txt", "_stdout.txt", "_stderr.txt", "_command.txt"
#: How much of the end of the output is read, and how much of standard error is shown.
_OUTPUT_BYTES, _ERROR_BYTES, _ERROR_LINES = 1 << 26, 2000, 10


class ProgramError(RuntimeError):
    """A program has failed to evaluate a solution."""

    #: Whether it gave other numbers of values than the problem declares.
    wrong_count = False
    #: Its exit code, or minus the signal that ended it, if that is the failure.
    returncode: int | None = None


class Command(Checked):
    """An objective that runs a program, each time in a new folder, and without a shell.

    **Passing the values.** `command` is the program and its arguments, which may hold placeholders.
    `template` is a file with placeholders, which is filled in and written to `input`, by default
    under its own name without ".template", ".tmpl" or ".tpl". Its encoding and line ends stay.
    `input` without a template gets the solution as JSON: an object for named variables, and else a
    list. The `input` "-" is standard input. `env` holds further environment variables, also with
    placeholders. If none of these takes the values, they follow the arguments in the space's order.
    `files` are files and folders that are copied into the evaluation's folder.

    | Placeholder | Stands for |
    |---|---|
    | `{rate}`, `{order[2]}` | A named variable, or an entry of one. |
    | `{x}`, `{x0}`, `{x[0]}` | All values, or an entry of a plain vector. |
    | `{rate:10.3e}` | The value in one of Python's formats. |
    | `{folder}`, `{home}` | The evaluation's folder, and where relative paths start. |
    | `{{rate}}` | The text `{rate}`. Braces around anything else stay as they are. |

    Reals have all their digits, and bits and flags are 0 or 1. A vector that stands alone gives an
    argument per entry. A value is never searched for placeholders, so a choice such as "a b; c"
    arrives as one argument. A command given as one text is split at spaces outside quotes, before
    the values go in. If you name a shell yourself, pass values as its arguments and not within its
    script. A Windows batch file is refused values that it would interpret.

    **The answer** is the numbers or the JSON with which standard output, or the file `output`,
    ends. Numbers stand on one line or several, between spaces, commas or semicolons, or in a JSON
    list. They are the objectives, the constraints and then the equalities. A JSON object has the
    keys `quality`, `g` and `h`; its other keys, and those within `extras`, are extra outputs. Log
    lines may come before the answer. Text after it needs a `pattern`, since an earlier number could
    be one from half way through. That is a regular expression, or a list of them, and the answer is
    the numbers in the groups of each one's last match. Fortran's `1.0D+03` and `1.0-100`, colour
    codes, UTF-8, UTF-16 and code pages are read. The decimal mark is a point: an answer that could
    also be read with decimal commas is refused, as is a pattern that cuts a number in two. Only the
    last 64 MB count.

    **Failures.** An exit code other than 0, an answer that is missing, unreadable or NaN, and
    `timeout` seconds each fail the evaluation, with the last ten lines of standard error. A missing
    program or template, a misspelt placeholder, and a variable that reaches the program nowhere
    stop the run under any policy. When an evaluation ends, times out or is interrupted, the
    program's child processes end too. On Linux and macOS that also holds if Python is killed.
    Prefer this `timeout` to that of `OnFailure`: it needs no worker process, and shows standard error.

    **Folders** are made in `folder`, by default among the system's temporary files. Each also holds
    `_command.txt`, `_stdin.txt`, `_stdout.txt` and `_stderr.txt`. `keep="failed"` spares those of
    failed evaluations, which the error names. `keep="all"` spares all, and the extra output
    `folder` names each.

    **Paths** that are relative start from `home`: the folder of the TOML file, or else the current
    folder when the command was made. A checkpoint remembers it, and if that folder is gone, the
    current one stands in. A program without a folder in its name is looked for on the `PATH`, and
    then at home. A `.py` file that is not executable runs under the same Python. An argument that
    names a file at home, or a folder with a slash in it, becomes an absolute path, also in
    `--option=path`; the names of `input`, `output` and `files` stay. Write `{folder}/log.txt` for a
    file that each evaluation must have to itself. The program, the template and `files` are read at
    each evaluation, and a checkpoint stores only the arguments.

    A command can also be called with one solution, and returns an `Outcome`. Plain numbers are then
    those of the last line, and all count as its `quality`.
    """

    def __init__(
        self,
        command: Text | Sequence[Text | float],
        *,
        template: Text | None = None,
        input: Text | None = None,
        files: Text | Sequence[Text] = (),
        output: Text | None = None,
        pattern: str | Sequence[str] = (),
        env: Mapping[str, str | float] | None = None,
        timeout: float | None = None,
        keep: Literal["none", "failed", "all"] | None = "none",
        folder: Text | None = None,
        home: Text | None = None,
    ) -> None:
        self.command = _texts("command", _split(command) if isinstance(command, str) else command)
        if not self.command:
            raise ValueError("command is empty. Give the program, and then its arguments.")
        self.template = None if template is None else _text("template", template)
        self.input, self.output = _inside("input", input), _inside("output", output)
        self.files, self.pattern = _texts("files", files), _texts("pattern", pattern)
        for text in self.pattern:
            try:
                re.compile(text)
            except re.error as error:
                raise ValueError(f"pattern '{text}' is no regular expression: {error}.") from None
        if not isinstance(env, Mapping | None):
            raise TypeError(f"env must map names to values, not {brief(env)}.")
        self.env = {key: _text(f"env.{key}", value) for key, value in env.items()} if env else None
        self.timeout = None if timeout is None else check_number("timeout", timeout, 0, above=True)
        # These change no result. Not being attributes of their names, they change no identity
        # either, so a study or a journal still fits after its folder has moved.
        self._keep = check_choice(
            "keep", "none" if keep is None else keep, ("none", "failed", "all")
        )
        self._folder = None if folder is None else _text("folder", folder)
        self._home = os.path.abspath(os.path.expanduser(_text("home", home or ".")))
        scripts = (
            word for word in self.command[1:] if re.fullmatch(r"(\{home\})?[^-{][^{]*\.\w+", word)
        )
        is_runner = re.match(r"(python|julia|node|perl|ruby|Rscript|(ba)?sh)\b|python", self._name)
        self.__name__ = Path(next(scripts, self._name)).name if is_runner else self._name

    def __call__(self, x: object) -> Outcome:
        """Evaluate one solution. All numbers are the quality, since no problem tells them apart."""
        return self.evaluate(x, None)

    def check(self, x: object) -> None:
        """Raise a ValueError if a file is missing, or the placeholders do not fit this solution."""
        self._prepared(x, Path())

    def evaluate(self, x: object, _shape: Shape | None = None) -> Outcome:
        """Evaluate one solution, as a problem does."""
        folder, keeps = self._new_folder(), False
        try:
            outcome = self._answer(self._run(x, folder), folder, _shape)
            if keeps := self._keep == "all":
                extras = {"folder": str(folder), **(outcome.extras or {})}
                return attrs.evolve(outcome, extras=extras)
            return outcome
        except ProgramError as error:
            keeps = self._keep != "none"
            note = f"\nIts folder is kept: {folder}" * keeps
            error.args = (f"{self.__name__} {error}.{_last_words(folder)}{note}",)
            raise
        finally:
            if not keeps:
                shutil.rmtree(folder, ignore_errors=True)

    def __repr__(self) -> str:
        shown = arguments(self, defaults=False)
        words = [repr(list(shown.pop("command"))), *(f"{k}={v!r}" for k, v in shown.items())]
        return f"Command({', '.join(words)})"

    def __getstate__(self) -> dict[str, Any]:
        places = {"keep": self._keep, "folder": self._folder, "home": self._home}
        return {**arguments(self, defaults=False), **places}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Command.__init__(self, **state)

    @property
    def _name(self) -> str:
        return Path(self.command[0]).name

    def _path(self, text: str) -> Path:
        """Where the home is gone, the project has moved, and the current folder stands in."""
        home = self._home if os.path.isdir(self._home) else os.getcwd()
        return Path(home, os.path.expanduser(text))

    def _existing(self, role: str, text: str) -> Path:
        if not os.path.exists(path := self._path(text)):
            raise BadReturn(f"There is no {role} {str(path)!r}. Check the path.")
        return path

    def _new_folder(self) -> Path:
        parent = None if self._folder is None else self._path(self._folder)
        try:
            if parent is not None:
                parent.mkdir(parents=True, exist_ok=True)
            return Path(tempfile.mkdtemp(prefix="opgraph-", dir=parent))
        except OSError as error:
            raise BadReturn(f"Cannot make an evaluation's folder: {error}. Give another.") from None

    def _prepared(self, x: object, folder: Path) -> tuple[list[str], dict[str, bytes]]:
        """Return the words to run, and the files to write."""
        fields = Fields(x, home=str(self._path("")), folder=str(folder))
        texts, written = [*self.command, *(self.env or {}).values()], {}
        if self.template is not None:
            data = self._existing("template", self.template).read_bytes()
            encoding = "latin-1" if (found := encoding_of(data)) == LEGACY else found
            texts.append(data.decode(encoding, "surrogatepass"))
            name = self.input or re.sub(
                r"(?<=.)\.(template|tmpl|tpl)$", "", Path(self.template).name
            )
            written[name] = fields.filled(texts[-1]).encode(encoding, "surrogatepass")
        elif self.input is not None:
            written[self.input] = fields.as_json().encode()
        has_json = self.input is not None and self.template is None
        follow = not (has_json or fields.are_placed(texts, needed=bool(written)))
        own = {*written, self.output, *(self._existing("file", f).name for f in self.files)}
        words = self._program(fields)
        for word in self.command[1:]:
            filled = fields.words(word)
            words += [self._located(word, own)] if filled == [word] else filled
        words += fields.all_words() if follow else []
        if words[0].lower().endswith((".bat", ".cmd")):
            for word in (word for word in words[1:] if re.search(r'[%!^&|<>"\r\n]', word)):
                raise BadReturn(f"A batch file would interpret {word!r}. Pass it in a template.")
        return words, written

    def _program(self, fields: Fields) -> list[str]:
        """A Python script that is not executable runs under this Python."""
        word = fields.filled(self.command[0])
        here, search = self._path(word), (self.env or {}).get("PATH")
        on_path = None if os.path.dirname(word) else shutil.which(word, path=search)
        found = on_path or shutil.which(str(here))
        if found and not (sys.platform == "win32" and found.lower().endswith(".py")):
            return [os.path.abspath(found)]
        if not os.path.isfile(here):
            where = f"in {str(self._path(''))!r} or on the PATH"
            raise BadReturn(f"There is no program {word!r} {where}. Check its name.")
        if here.suffix.lower() != ".py" or getattr(sys, "frozen", False):  # That has no Python.
            raise BadReturn(
                f"{str(here)!r} is not executable. Run `chmod +x` on it, or name its interpreter first."
            )
        return [sys.executable, str(here)]

    def _located(self, word: str, own: set[str | None]) -> str:
        """Make the path of something at home absolute, also in `--option=path`."""
        option, text = re.findall(r"^(-[-\w]+=|)(.*)$", word, re.S)[0]
        if os.path.normpath(text) in own or not text.strip("./\\") or text.startswith("~"):
            return word
        path = self._path(text)
        is_there = os.path.isfile(path) or (os.path.dirname(text) and os.path.isdir(path))
        return f"{option}{path}" if is_there and not os.path.isabs(text) else word

    def _run(self, x: object, folder: Path) -> int | None:
        words, written = self._prepared(x, folder)
        for source in map(self._path, self.files):
            (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / source.name)
        written[_STDIN] = written.pop(_STREAM, b"")
        written[_WORDS] = os.fsencode(" ".join(map(quoted, words)) + "\n")
        for name, data in written.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        if self.output not in (None, _STREAM, *written):  # A copy of an old answer must not count.
            (folder / str(self.output)).unlink(missing_ok=True)
        fields = Fields(x, home=str(self._path("")), folder=str(folder)) if self.env else None
        env = {key: fields.filled(text) for key, text in (self.env or {}).items() if fields}
        with (
            open(folder / _STDIN, "rb") as stdin,
            open(folder / _STDOUT, "wb") as stdout,
            open(folder / _STDERR, "wb") as stderr,
            _starting(words[0]),
        ):
            return processes.run_program(
                words,
                folder,
                (stdin, stdout, stderr),
                env=env,
                timeout=self.timeout,
                is_scratch=self._keep != "all",
            )

    def _answer(self, code: int | None, folder: Path, shape: Shape | None) -> Outcome:
        if code is None:
            raise ProgramError(f"took longer than the timeout of {self.timeout:g} s")
        if code:
            failure = ProgramError(
                f"was ended by signal {-code} ({signal.strsignal(-code)})"
                if code < 0
                else f"exited with code {code}"
            )
            failure.returncode = code
            raise failure
        name = _STDOUT if self.output in (None, _STREAM) else str(self.output)
        if not (folder / name).is_file():
            raise ProgramError(f"wrote no file {name!r}")
        try:
            return answer_in(_end_of(folder / name, _OUTPUT_BYTES), self.pattern, shape)
        except ValueError as error:
            what = "output" if name == _STDOUT else f"a file {name!r}"
            failure = ProgramError(f"wrote {what} that cannot be used: {error}")
            failure.wrong_count = isinstance(error, WrongCount)
            raise failure from None


@contextlib.contextmanager
def _starting(program: str) -> Iterator[None]:
    """What would keep a program from starting every time stops the run, whatever the policy."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.EACCES, errno.ENOEXEC, errno.E2BIG):
            raise
        remedy = (
            "Pass the values in a file, with input or template"
            if error.errno == errno.E2BIG
            else "If it is a script, check its #! line and line ends, or name its interpreter first"
        )
        raise BadReturn(f"Cannot start {program!r}: {error.strerror}. {remedy}.") from None


def _end_of(path: Path, size: int) -> str:
    """Return the whole lines in about the last `size` bytes of a file."""
    with path.open("rb") as file:
        start = file.seek(max(0, file.seek(0, os.SEEK_END) - size) // 4 * 4)
        data = file.read(size + 4)
    if start and 0 not in data:
        data = data.lstrip(bytes(range(0x80, 0xC0)))
    text = decoded(data)
    del data
    return text[text.find("\n", 0, len(text.rstrip())) + 1 :] if start else text


def _last_words(folder: Path) -> str:
    """Return the end of standard error, or of standard output if that is all there is."""
    for name, stream in ((_STDERR, "error"), (_STDOUT, "output")):
        with contextlib.suppress(OSError):
            lines = [
                line for line in _end_of(folder / name, _ERROR_BYTES).split("\n") if line.strip()
            ]
            if lines:
                shown = (f"\n  {printable(line.expandtabs())}" for line in lines[-_ERROR_LINES:])
                return f" Its standard {stream} ends with:{''.join(shown)}"
    return ""


def _split(line: str) -> list[str]:
    """Split at spaces outside quotes. Backslashes stay, for the sake of Windows' paths."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
    try:
        words = list(lexer)
    except ValueError:
        raise ValueError(f"A quote is not closed in {line!r}. Close it, or give a list.") from None
    for word in {"|", "<", ">", ">>", "&&", "||", "2>&1"}.intersection(words):
        raise ValueError(
            f"No shell is involved, so {word!r} would be a mere argument. Use input='-' for "
            "standard input, or put the line into a script."
        )
    return words


def _text(name: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | os.PathLike | int | float):
        raise TypeError(f"{name} takes text or a path, not {brief(value)}.")
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)


def _texts(name: str, values: object) -> tuple[str, ...]:
    return tuple(_text(name, v) for v in (values if isinstance(values, list | tuple) else [values]))


def _inside(name: str, value: object) -> str | None:
    if value is None:
        return None
    path = Path(_text(name, value))
    if path.anchor or ".." in path.parts or not path.parts:
        raise ValueError(
            f"{name} must name a file within the evaluation's folder, such as {name}.txt, and not "
            f"{str(value)!r}, which evaluations would share."
        )
    return str(path)
