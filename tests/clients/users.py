"""Users' projects, set up outside the checkout by the commands in docs/clients.md."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from tests.clients.toolchains import require

ROOT = Path(__file__).parents[2]
PROJECTS = Path(__file__).with_name("projects")
DOCUMENTED_ADDRESS = "127.0.0.1:50051"


def section(heading):
    """The text of docs/clients.md from a heading to the next."""
    page = (ROOT / "docs/clients.md").read_text("utf-8")
    return re.search(rf"^#+ {heading}\n(.*?)^##", page, re.M | re.S)[1]


def blocks(heading, language):
    return re.findall(rf"^```{language}\n(.*?)^```", section(heading), re.M | re.S)


def output(command, folder=None):
    """Run a command, or a string as a shell script, and return what it prints."""
    line = ["bash", "-ec", command] if isinstance(command, str) else command
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


def beside_a_checkout(parent):
    """Make an empty project's folder, from which `../doublewide` is this checkout."""
    (parent / "doublewide").symlink_to(ROOT)
    (parent / "shop").mkdir()
    return parent / "shop"


class GoProject:
    def __init__(self, parent):
        self.folder = beside_a_checkout(parent)
        output([require("go"), "mod", "init", "shop"], self.folder)
        output(blocks("Go", "sh")[0], self.folder)
        shutil.copytree(PROJECTS / "go", self.folder, dirs_exist_ok=True)

    def program(self, name):
        """Build a package, and return its command line."""
        output(["go", "build", "-o", f"bin/{name}", f"./{name}"], self.folder)
        return [self.folder / "bin" / name]


class JavaProject:
    """Installing the library runs its own tests and writes its Javadoc, unless `quick`."""

    def __init__(self, parent, quick=False):
        require("mvn")
        self.folder = beside_a_checkout(parent)
        shortcuts = " -Dmaven.test.skip -Dmaven.javadoc.skip" if quick else ""
        output(blocks("Java", "sh")[0].strip() + shortcuts, self.folder)
        shutil.copytree(PROJECTS / "java", self.folder, dirs_exist_ok=True)
        pom = self.folder / "pom.xml"
        place = "<!-- The dependency from docs/clients.md -->"
        pom.write_text(pom.read_text().replace(place, blocks("Java", "xml")[0]))
        self.classpath = self.build()

    def build(self, *flags):
        """Compile the project, and return its class path."""
        goals = ["compile", "dependency:build-classpath", "-Dmdep.outputFile=jars"]
        output(["mvn", "-B", "-q", *flags, *goals], self.folder)
        return f"{self.folder / 'target/classes'}{os.pathsep}{(self.folder / 'jars').read_text()}"

    def program(self, name, *options, classpath=None):
        return [require("java"), *options, "-cp", classpath or self.classpath, name]
