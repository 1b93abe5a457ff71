"""The programs in docs/clients.md, the example commands, and what users add to a project."""

import re
import sys
import zipfile

import pytest

from tests.clients.examples import check_example
from tests.clients.toolchains import CLIENTS, build_go, build_java, require
from tests.clients.users import DOCUMENTED_ADDRESS, beside_a_checkout, blocks, output, section
from tests.service.fields import request_with_every_field

pytestmark = pytest.mark.slow

SPAN = "doublewide.v1.AuctionService/RunAuction\n"


def pointed_at(server, code):
    assert DOCUMENTED_ADDRESS in code
    return code.replace(DOCUMENTED_ADDRESS, server.address)


def promised(heading):
    """What a section says that its programs print."""
    sentences = re.findall(r"This prints (`[^`]*`(?: and `[^`]*`)?)", section(heading))
    assert sentences
    return "".join(f"{line}\n" for line in re.findall(r"`([^`]*)`", "".join(sentences)))


def test_the_go_programs(go_project, server):
    first, bulk = blocks("Go", "go")
    assert len(re.search(r"^func main.*?^}", first, re.M | re.S)[0].splitlines()) <= 15
    bulk = f"func _(ctx context.Context, client *doublewide.Client, auctions Auctions) {{{bulk}}}"
    source = pointed_at(server, first).replace('"fmt"', '"errors"; "fmt"; "iter"')
    (go_project.folder / "first").mkdir(exist_ok=True)
    (go_project.folder / "first/main.go").write_text(
        f"{source}\ntype Auctions = iter.Seq[*pb.Auction]\n{bulk}"
    )
    assert output(go_project.program("first")) == promised("Go")


@pytest.fixture(scope="module", params=["3.25", "4."])
def java_classpath(request, java_project):
    classpath = (
        java_project.build("-Pprotobuf4") if request.param == "4." else java_project.classpath
    )
    assert re.findall(r"protobuf-java-(3\.25|4\.)", classpath) == [request.param]
    return classpath


def test_the_java_programs(java_project, java_classpath, server, tmp_path):
    first, bulk = blocks("Java", "java")
    assert len(first.strip().replace("\n\n", "\n").splitlines()) <= 15
    end = "    }\n  }\n}"
    assert end in first
    bulk = f"var auctions = java.util.stream.Stream.of(auction.build());\n{bulk}"
    source = tmp_path / "FirstAuction.java"
    source.write_text(pointed_at(server, first).replace(end, bulk + end))
    assert output(java_project.program(source, classpath=java_classpath)) == promised("Java")


def test_the_python_programs(server, tmp_path):
    source = pointed_at(server, "\n".join(blocks("Python", "python")))
    assert output([sys.executable, "-c", source], tmp_path) == promised("Python")


def test_the_grpcurl_call(server):
    require("grpcurl")
    price = re.search(r"price in the reply is `(\d+)`", section("grpcurl"))[1]
    reply = output(pointed_at(server, *blocks("grpcurl", "sh")))
    assert re.search(r'"price_?[mM]icros": "(\d+)"', reply)[1] == price


@pytest.fixture(scope="module")
def node_project(tmp_path_factory):
    require("npm")
    folder = beside_a_checkout(tmp_path_factory.mktemp("node"))
    (folder / "package.json").write_text("{}")
    output(*blocks("Node", "sh"), folder)
    return folder


def test_the_node_call_and_its_trap(node_project, server):
    source = pointed_at(server, *blocks("Node", "js"))
    assert output(["node", "-e", source], node_project) == promised("Node")
    by_gsp = "3000000\n"
    assert output(["node", "-e", source.replace("PRICING_VCG", "vcg")], node_project) == by_gsp


def test_opentelemetry_in_go(go_project, server):
    otelgrpc = "go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc@v0.72.0"
    output(["go", "get", otelgrpc, "go.opentelemetry.io/otel/sdk/trace@v1.48.0"], go_project.folder)
    assert output([*go_project.program("traced"), server.address]) == SPAN


def test_opentelemetry_in_java(java_project, server):
    assert output([*java_project.program("Traced"), server.address]) == SPAN


@pytest.mark.usefixtures("java_project")
@pytest.mark.parametrize(("kind", "suffix"), [("sources", "java"), ("javadoc", "html")])
def test_the_java_library_has_sources_and_javadoc(kind, suffix):
    [jar] = (CLIENTS / "java/target").glob(f"*-{kind}.jar")
    with zipfile.ZipFile(jar) as archive:
        names = archive.namelist()
    for path in ("io/doublewide/client/DoublewideClient", "io/doublewide/v1/Auction"):
        assert any(name.endswith(f"{path}.{suffix}") for name in names)


def test_the_go_library_passes_its_own_tests():
    assert "ok" in output([require("go"), "test", "./doublewide"], CLIENTS / "go")


@pytest.fixture(scope="module", params=["go", "java"])
def example(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    return build_go("./example", folder) if request.param == "go" else build_java(folder)


@pytest.mark.parametrize("mode", ["unary", "stream"])
def test_the_examples_know_every_field(example, server, mode):
    """Their JSON goes by name, so a field or enum that the stubs lack would fail."""
    check_example(example, server.address, mode, request_with_every_field().SerializeToString())
