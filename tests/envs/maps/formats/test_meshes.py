import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from ethogym import InputError, load_layout
from ethogym.envs.maps.formats import mesh_files, sections
from ethogym.envs.maps.formats.loading import files_of
from ethogym.utils import extras

# Corner 4x + 2y + z of a cube. Four sides, the bottom and the top, anticlockwise from outside.
QUADS = np.array(
    [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
)


def corners(x0, y0, z0, x1, y1, z1):
    return np.array([(x, y, z) for x in (x0, x1) for y in (y0, y1) for z in (z0, z1)], float)


def cuboid(*bounds, faces=6):
    return corners(*bounds)[QUADS[:faces, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)]


def words(numbers):
    return " ".join(map(str, np.ravel(numbers)))


def binary_stl(*parts):
    facets = [struct.pack("<12fH", 0, 0, 0, *it.ravel(), 0) for it in np.concatenate(parts)]
    return b"solid, though binary".ljust(80) + struct.pack("<I", len(facets)) + b"".join(facets)


def text_stl(triangles):
    loops = ("".join(f"vertex {words(corner)}\n" for corner in it) for it in triangles)
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{it}endloop\nendfacet\n" for it in loops)
    return f"solid a\n{facets}endsolid a\n"


def obj(name, *bounds):
    vertices = "".join(f"  v\t{words(corner)}\n" for corner in corners(*bounds))
    faces = "".join("f " + " ".join(f"{i - 8}/1" for i in quad) + " # side\n" for quad in QUADS)
    return f"mtllib gone.mtl\no {name}\n{vertices}vt 0 0\n{faces}"


def collada(nodes, library=""):
    """Its geometry is a cube of 100 cm, whose material is missing."""
    return f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
    <asset><unit meter="0.01"/><up_axis>Y_UP</up_axis></asset>
    <library_geometries><geometry id="cube"><mesh><source id="s">
    <float_array id="a" count="24">{words(corners(0, 0, 0, 100, 100, 100))}</float_array>
    <technique_common><accessor source="#a" count="8" stride="3"><param name="X" type="float"/>
    <param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common>
    </source><vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
    <polylist count="6"><input semantic="VERTEX" source="#v" offset="0"/>
    <vcount>4 4 4 4 4 4</vcount><p>{words(QUADS)}</p></polylist></mesh></geometry>
    </library_geometries><library_nodes><node id="n0"><instance_geometry url="#cube">
    <bind_material><technique_common><instance_material symbol="m" target="#gone"/>
    </technique_common></bind_material></instance_geometry></node>{library}</library_nodes>
    <library_visual_scenes><visual_scene id="all">{nodes}</visual_scene></library_visual_scenes>
    <scene><instance_visual_scene url="#all"/></scene></COLLADA>"""


def node(name, transforms):
    return f'<node name="{name}">{transforms}<instance_node url="#n0"/></node>'


TWO_NODES = collada(
    node("a", "<translate>100 0 0</translate><scale>1 2 1</scale>")
    + f"<node><rotate>0 0 1 90</rotate>{node('b', '<translate>500 0 0</translate>')}</node>"
)
TWO_OBJECTS = obj("a", 1, 0, 0, 2, 2, 1) + obj("b", -1, 5, 0, 0, 6, 1)
TWO_BOXES = np.concatenate([cuboid(1, 0, 0, 2, 2, 1), cuboid(-1, 5, 0, 0, 6, 1)])


def load(folder, content, name="a.stl", more="", pose="", uri="model://thing/{}", copies=1):
    file, world = folder / "models/thing" / name, folder / "worlds/a.world"
    for path in (file, world):
        path.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    mesh = f"<mesh><uri>{uri.format(name)}</uri>{more}</mesh>"
    collision = f"<collision><pose>{pose}</pose><geometry>{mesh}</geometry></collision>" * copies
    model = f"<model><static>1</static><link>{collision}</link></model>"
    world.write_text(f"<sdf><world>{model}</world></sdf>")
    return load_layout(world)


def boxes(layout):
    return sorted([*it.min(axis=0).round(4), *it.max(axis=0).round(4)] for it in layout.solids)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.stl", binary_stl(TWO_BOXES)),
        ("padded.STL", binary_stl(TWO_BOXES) + b"\n"),
        ("text.stl", text_stl(TWO_BOXES)),
        ("windows.stl", text_stl(TWO_BOXES).upper().replace("\n", "\r\n").encode("utf-16")),
        ("a.obj", TWO_OBJECTS),
        ("a.dae", TWO_NODES),
        ("windows.DAE", TWO_NODES.replace("0.01", "0,01").encode("utf-16")),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_each_format_gives_the_same_two_boxes(tmp_path, name, content):
    layout = load(tmp_path, content, name)
    assert boxes(layout) == [[-1, 5, 0, 6], [1, 0, 2, 2]]
    assert [len(ring) for ring in layout.solids] == [4, 4]
    assert [file.name for file in files_of(tmp_path / "worlds/a.world")] == ["a.world", name]


@pytest.mark.parametrize(
    ("name", "content"), [("a.obj", TWO_OBJECTS), ("a.dae", TWO_NODES)], ids="od"
)
def test_a_submesh_is_chosen_centred_and_scaled(tmp_path, name, content):
    assert boxes(load(tmp_path, content, name, "<submesh><name>b</name></submesh>")) == [
        [-1, 5, 0, 6]
    ]
    more = "<submesh><name>a</name><center>true</center></submesh><scale>-4 3 1</scale>"
    assert boxes(load(tmp_path, content, name, more, "10 0 0 0 0 0")) == [[8, -3, 12, 3]]
    with pytest.raises(InputError, match="no submesh called 'c'"):
        load(tmp_path, content, name, "<submesh><name>c</name></submesh>")


@pytest.mark.parametrize(
    "uri",
    [
        "../models/thing/{}",
        "file://models/thing/{}",
        "file://FOLDER/models/thing/{}",
        "package://PACKAGE/models/thing/{}",
        "https://fuel.gazebosim.org/1.0/Someone/models/thing/2/files/{}",
    ],
)
def test_each_kind_of_uri_is_found(tmp_path, uri):
    uri = uri.replace("FOLDER", str(tmp_path)).replace("PACKAGE", tmp_path.name)
    assert len(load(tmp_path, binary_stl(TWO_BOXES), uri=uri).solids) == 2


def test_the_body_meets_what_is_below_the_lidar_and_passes_under_the_rest(tmp_path):
    spans = [(0, 0.02), (0, 0.1), (0.09, 0.1), (0.19, 0.5), (0.21, 0.5)]
    parts = [cuboid(2 * i, 0, low, 2 * i + 0.5, 1, high) for i, (low, high) in enumerate(spans)]
    assert [box[0] for box in boxes(load(tmp_path, binary_stl(*parts)))] == [2, 4, 6]


SHELL = cuboid(-3, -3, 0, 3, 3, 2)


@pytest.mark.parametrize(
    "room",
    [
        [cuboid(-3, -3, 0, 3, 3, 2, faces=4)],
        [SHELL[:, ::-1]],
        [SHELL, SHELL[:, ::-1]],
        [cuboid(-3.2, -3.2, -0.2, 3.2, 3.2, 2.2), SHELL[:, ::-1]],
        [cuboid(-3.2, -3.2, 0, 3.2, 3.2, 3), SHELL[:, ::-1] + (0, 0, 0.6)],
    ],
    ids=["no lid", "facing in", "two-sided", "thick", "raised floor"],
)
def test_a_room_is_free_inside_and_holds_the_starts(tmp_path, room):
    layout = load(tmp_path, binary_stl(*room))
    assert layout.walls.clearance(1.0, 0.0, 9.0) == pytest.approx(2, abs=0.002)
    assert (layout.start_area.is_free(2.9, 2.9), layout.start_area.is_free(3.3, 0)) == (True, False)


def test_blocks_are_solid_though_they_overlap_or_are_inside_out_or_open(tmp_path):
    overlapping = cuboid(0, 0, 0, 3, 3, 1), cuboid(1, 1, 0, 5, 5, 1)
    inside_out, no_lid = cuboid(7, 0, 0, 8, 1, 1)[:, ::-1], cuboid(9, 0, 0, 9.2, 5, 1, faces=4)
    sheet = cuboid(11, 0, 0, 12, 1, 1, faces=1)
    layout = load(tmp_path, binary_stl(*overlapping, inside_out, no_lid, sheet))
    assert not any(layout.is_free(*p) for p in ((2, 2), (4, 4), (7.5, 0.5), (9.1, 2), (11, 0.5)))
    assert (layout.is_free(4, 0.5), layout.is_free(11.01, 0.5)) == (True, True)


@examples(max_examples=15)
@given(angles=st.tuples(*[st.floats(-3, 3)] * 3))
def test_a_turned_mesh_blocks_the_points_that_are_inside_it_at_some_height(
    tmp_path_factory, angles
):
    content = binary_stl(cuboid(-1, -0.5, -0.5, 1, 0.5, 0.5))
    layout = load(tmp_path_factory.getbasetemp(), content, pose=f"0 0 0.1 {words(angles)}")
    turn = Rotation.from_euler("xyz", angles).inv()
    for x, y in np.random.default_rng(0).uniform(-1.3, 1.3, (100, 2)):
        local = turn.apply([(x, y, z - 0.1) for z in np.linspace(0.03, 0.2, 20)])
        outside = (abs(local) - (1, 0.5, 0.5)).max(axis=1).min()
        assert abs(outside) < 0.025 or layout.is_free(x, y) == (outside > 0)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.stl", binary_stl(TWO_BOXES)[:-10], "Export it again"),
        ("a.stl", binary_stl(TWO_BOXES * np.nan), "no number"),
        ("a.obj", "v 0 0 0\nf 1 2 3", "damaged"),
        ("a.dae", TWO_NODES.replace("#cube", "#gone"), "damaged"),
        ("a.fbx", "", "not an STL, OBJ or Collada"),
    ],
    ids=range(5),
)
def test_a_bad_mesh_is_refused_by_name(tmp_path, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        load(tmp_path, content, name)


def test_the_limits_count_every_copy(tmp_path, monkeypatch):
    monkeypatch.setattr(mesh_files, "MAX_NODES", 100)
    twice = '<node id="n{0}"><instance_node url="#n{1}"/><instance_node url="#n{1}"/></node>'
    library = "".join(twice.format(level + 1, level) for level in range(50))
    with pytest.raises(InputError, match="nodes than the limit of 100"):
        load(tmp_path, collada('<node><instance_node url="#n50"/></node>', library), "a.dae")
    monkeypatch.setattr(mesh_files, "MAX_TRIANGLES", 50)
    with pytest.raises(InputError, match="limit of 50 triangles"):
        load(tmp_path, binary_stl(TWO_BOXES), copies=3)
    monkeypatch.setattr(sections, "MAX_CUT_TRIANGLES", 15)
    with pytest.raises(InputError, match="at one height than the limit of 15"):
        load(tmp_path, binary_stl(TWO_BOXES))


def test_without_the_extra_the_error_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setattr(extras, "has_extra", lambda extra: False)
    with pytest.raises(InputError, match=r"pip install '.\[meshes\]'"):
        load(tmp_path, binary_stl(TWO_BOXES))
