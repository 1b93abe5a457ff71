"""Programs that only some tests need."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CLIENTS = Path(__file__).parents[2] / "clients"


def require(program):
    """Return a program's path. Without it the test is skipped, except in CI, where it fails."""
    found = shutil.which(program, path=Path(sys.executable).parent) or shutil.which(program)
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return found


def build_go(package, folder):
    """Build a command of the Go module, and return its command line."""
    program = folder / Path(package).name
    subprocess.run([require("go"), "build", "-o", program, package], cwd=CLIENTS / "go", check=True)
    return [program]


def build_java(folder):
    """Compile the Java example, and return its command line."""
    jars = folder / "classpath"
    goals = ["compile", "dependency:build-classpath", f"-Dmdep.outputFile={jars}"]
    subprocess.run([require("mvn"), "-B", "-q", *goals], cwd=CLIENTS / "java", check=True)
    classpath = f"{CLIENTS / 'java/target/classes'}{os.pathsep}{jars.read_text()}"
    return [require("java"), "-cp", classpath, "io.doublewide.example.Example"]
