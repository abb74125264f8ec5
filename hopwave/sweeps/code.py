"""Digests of the code behind a run: hopwave's own, and a user's files with what they import."""

import ast
import functools
import hashlib
import importlib
import site
import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator, Mapping
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path

from hopwave.version import __version__
from topologies.errors import InputError

Digests = dict[str, str]
"""By a name that is the same on every machine, a digest of that file."""

HOPWAVE = "hopwave"
_PACKAGES = (HOPWAVE, "coordinator", "topologies", "node", "transport")
_PRESENTATION = ("hopwave/cli/", "hopwave/report/", "hopwave/explain/", "hopwave/containers/")
_WEIGHTS = (".npy", ".npz", ".pt", ".pth", ".pkl", ".joblib", ".onnx", ".safetensors", ".h5")

_lock = threading.Lock()
_in_use: dict[str, tuple[Digests, list[Path]]] = {}  # by place, what this process last ran


@functools.cache
def own_code() -> str:
    """hopwave's version, and a digest of its source, which changes between versions too."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in _PACKAGES:
        for path in sorted((root / package).rglob("*.py")):
            if not path.relative_to(root).as_posix().startswith(_PRESENTATION):
                digest.update(path.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:12]}"


def place_of(reference: str) -> str:
    """The file or module of `place:name`."""
    return reference.rpartition(":")[0]


def digests_at(place: str) -> Digests:
    return _digests(_files_at(place))


def changed(before: Mapping[str, str], after: Mapping[str, str]) -> list[str]:
    return [name for name in {**before, **after} if before.get(name) != after.get(name)]


def refuse_shadowed_modules(place: str) -> None:
    """Python keeps one module of a name, so a file may get another folder's in place of its own."""
    if not place.endswith(".py"):
        return
    for name, found in _files_at(place).items():
        own = Path(place).parent / name
        if own.is_file() and not own.samefile(found):
            raise InputError(f"{place} would import {found} in place of {own}; rename one of them")


def use_code(wanted: Mapping[str, Digests]) -> str | None:
    """Make this process run the code at these places, or say why it cannot."""
    with _lock:
        if any(wanted.get(place) != digests for place, (digests, _) in _in_use.items()):
            _forget_modules()  # a cluster's worker outlives a sweep, and keeps what it imported
        for place, digests in wanted.items():
            files = _files_at(place)
            if not files and digests:
                return f"cannot find {place}"
            if names := changed(digests, _digests(files)):
                return f"finds {', '.join(names)} not as it was when the sweep began"
            _in_use[place] = digests, list(files.values())
    return None


def _forget_modules() -> None:
    files = {str(path) for _, paths in _in_use.values() for path in paths}
    for name, module in list(sys.modules.items()):
        if getattr(module, "__dict__", {}).get("__file__") in files and name != "__main__":
            del sys.modules[name]
    folders = {str(Path(place).parent) for place in _in_use if place.endswith(".py")}
    while sys.path and sys.path[-1] in folders:  # `import_place` appended them
        sys.path.pop()
    _in_use.clear()
    importlib.invalidate_caches()


def _digests(files: Mapping[str, Path]) -> Digests:
    return {name: hashlib.sha256(p.read_bytes()).hexdigest()[:16] for name, p in files.items()}


def _files_at(place: str) -> dict[str, Path]:
    """A file or module, the local modules that it imports, and the saved weights that they name.

    The source is read and not run, so an import inside a function counts too.
    """
    is_file = place.endswith(".py")
    folder, package = (str(Path(place).parent), "") if is_file else (None, place.partition(".")[0])
    waiting = (
        [(Path(place).name, Path(place), "")] if is_file else [*_modules(place, None, package)]
    )
    files: dict[str, Path] = {}
    while waiting:
        name, path, parent = waiting.pop()
        if name in files or not path.is_file():
            continue
        files[name] = path
        if path.suffix == ".py":
            modules, weights = _named_in(path.read_bytes(), parent)
            waiting += [found for wanted in modules for found in _modules(wanted, folder, package)]
            waiting += [(text, path.parent / text, "") for text in weights]
    return dict(sorted(files.items()))


def _modules(dotted: str, folder: str | None, package: str) -> Iterator[tuple[str, Path, str]]:
    """The name, file and package of each module on the way to this one, unless a library's."""
    top, *rest = dotted.split(".")
    if not top or top in _PACKAGES or top in sys.stdlib_module_names:
        return
    spec: ModuleSpec | None
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        spec = None
    spec = spec or (PathFinder.find_spec(top, [folder]) if folder else None)
    parts = [top]
    while spec is not None:
        inside = spec.submodule_search_locations
        if spec.origin and spec.has_location:
            path = Path(spec.origin)
            if top != package and any(map(path.is_relative_to, _library_folders())):
                return
            folders = parts if inside is not None else parts[:-1]
            yield "/".join([*folders, path.name]), path, ".".join(folders)
        if not rest or inside is None:
            return
        parts.append(rest.pop(0))
        spec = _inside(parts[-1], list(inside))


def _inside(name: str, folders: list[str]) -> ModuleSpec | None:
    """A package's module, found without importing the package."""
    spec = PathFinder.find_spec(name, folders)
    if spec is not None and spec.origin is None:  # a folder with no __init__.py
        spec.submodule_search_locations = [str(Path(folder, name)) for folder in folders]
    return spec


@functools.cache
def _library_folders() -> list[str]:
    standard = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    return [*standard, *site.getsitepackages(), site.getusersitepackages()]


@functools.lru_cache(maxsize=1024)
def _named_in(source: bytes, package: str) -> tuple[list[str], list[str]]:
    """The modules that a source may import, and the files of weights that it names."""
    try:
        nodes: Iterable[ast.AST] = ast.walk(ast.parse(source))
    except (SyntaxError, ValueError):
        nodes = ()
    modules, weights = [], []
    for node in nodes:
        match node:
            case ast.Import(names):
                modules += [alias.name for alias in names]
            case ast.ImportFrom(module, names, level):
                above = package.rsplit(".", level - 1)[0] if level else ""
                base = ".".join(filter(None, (above, module)))
                modules += [f"{base}.{alias.name}" for alias in names]
            case ast.Call(
                ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
                [ast.Constant(str(name)), *_],
            ):
                modules.append(name)
            case ast.Constant(str(text)) if text.endswith(_WEIGHTS) and len(text) < 200:
                weights.append(text)
    return modules, weights
