import math
import warnings

import gymnasium as gym
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from ethogym import InputError, load_layout
from ethogym.envs.maps.formats import sdf_scene, xml_reader
from ethogym.envs.maps.formats.loading import files_of

BOX = "<box><size>2 1 1</size></box>"
POST = "<cylinder><radius>0.1</radius><length>1</length></cylinder>"


def link(shape=POST, inside="", collision="", name="link"):
    geometry = f"<geometry>{shape}</geometry>"
    return (
        f'<link name="{name}">{inside}<collision name="c">{collision}{geometry}</collision></link>'
    )


def model(name="m", pose="", body=None, static=1):
    pose = pose if pose.startswith("<") else f"<pose>{pose}</pose>"
    return f'<model name="{name}"><static>{static}</static>{pose}{body or link()}</model>'


def world(*parts):
    return '<sdf version="1.9">\n<world name="w">\n' + "\n".join(parts) + "\n</world></sdf>"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.fixture
def read(tmp_path):
    return lambda *parts, **options: load_layout(
        write(tmp_path / "worlds/a.world", world(*parts)), **options
    )


def test_boxes_and_posts_that_cross_the_lidar_stand_on_a_floor_five_metres_wider(read):
    parts = (
        "<include><uri>model://ground_plane</uri></include>",
        "<include><uri>https://fuel.gazebosim.org/1.0/OpenRobotics/models/Sun</uri></include>",
        model("ground", body=link("<plane><normal>0 0 1</normal></plane>"), static=0),
        model("post", "-3 4 0 0 0 0"),
        model("wall", f"1 0 0.5 0 0 {math.pi / 2}", link(BOX)),
        model("beam", "20 0 2 0 0 0", link(BOX)),
        model("ball", "0 -3 0.5 0 0 0", link("<sphere><radius>0.5</radius></sphere>")),
    )
    layout = read(*parts)
    np.testing.assert_allclose(layout.posts, [(-3, 4, 0.1), (0, -3, 0.4)])
    assert shapely.Polygon(*layout.solids).equals(shapely.box(0.5, -1, 1.5, 1))
    assert layout.bounds == pytest.approx((-8.1, -8.4, 6.5, 9.1))
    assert (layout.is_free(-3, 4.09), layout.is_free(-3, 4.11)) == (False, True)
    with pytest.warns(UserWarning, match="below its lidar: post::link::c, wall"):
        assert read(*parts, lidar_height=2).bounds == pytest.approx((14, -5.5, 26, 5.5))


POSES = st.tuples(*[st.floats(-0.3, 0.3)] * 3, *[st.floats(-3, 3)] * 3)


@pytest.mark.filterwarnings("ignore:.*below its lidar")
@examples(max_examples=30)
@given(poses=st.tuples(POSES, POSES, POSES), is_box=st.booleans())
def test_a_section_holds_the_points_that_are_inside_the_turned_shape(
    tmp_path_factory, poses, is_box
):
    outer, middle, inner = (f"<pose>{' '.join(map(repr, pose))}</pose>" for pose in poses)
    shape = BOX if is_box else "<cylinder><radius>0.5</radius><length>2</length></cylinder>"
    text = world(model("far", "9 9 0 0 0 0"), model("m", outer, link(shape, middle, inner)))
    layout = load_layout(write(tmp_path_factory.getbasetemp() / "turned.sdf", text))
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (300, 2))
    local = np.column_stack([points, np.full(len(points), 0.2)])
    for pose in poses:
        local = Rotation.from_euler("xyz", pose[3:]).inv().apply(local - pose[:3])
    outside = np.maximum(np.hypot(*local[:, :2].T) - 0.5, abs(local[:, 2]) - 1)
    outside = (abs(local) - (1, 0.5, 0.5)).max(axis=1) if is_box else outside
    for point, distance in zip(points, outside, strict=True):
        assert abs(distance) < 0.006 or layout.is_free(*point) == (distance > 0)


QUARTER = '<pose degrees="true">1 0 0 0 0 90</pose>'
AHEAD = "<pose>2 0 0 0 0 0</pose>"


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (model("m", QUARTER, link(inside=AHEAD)), (1, 2)),
        (model("m", QUARTER, model("inner", QUARTER, link(collision=AHEAD))), (-1, 1)),
        (
            model(
                "m",
                '<pose rotation_format="quat_xyzw">0 0 0 0 0 0.70710678 0.70710678</pose>',
                link(inside=AHEAD),
            ),
            (0, 2),
        ),
        (
            model("m", '<pose relative_to="b">2 0 0 0 0 0</pose>')
            + f'<frame name="b" attached_to="a">{AHEAD}</frame><frame name="a">{QUARTER}</frame>',
            (1, 4),
        ),
        (
            model("a", QUARTER, f'<frame name="f">{AHEAD}</frame>')
            + model("m", '<pose relative_to="a::f"/>'),
            (1, 2),
        ),
        (model("m", AHEAD, link(POST, QUARTER, '<pose relative_to="__model__"/>')), (2, 0)),
        (
            model(
                body=f'<link name="a">{QUARTER}</link>'
                + f'<joint name="j">{AHEAD}<child>a</child></joint>'
                + link(inside='<pose relative_to="j"/>')
            ),
            (1, 2),
        ),
        (
            f'<model name="m" placement_frame="f"><static>true</static>{QUARTER}'
            f'<frame name="f">{AHEAD}</frame>{link()}</model>',
            (1, -2),
        ),
        (model("m", "1,5 -2,5 0 0 0 0"), (1.5, -2.5)),
        (model("m", "1.5, -2.5, 0, 0, 0, 0"), (1.5, -2.5)),
    ],
)
def test_poses_are_resolved_as_worked_out_by_hand(read, text, place):
    np.testing.assert_allclose(read(text).posts, [(*place, 0.1)], atol=1e-6)


def test_state_wins_with_world_poses_and_scales_the_shapes(read):
    layout = read(
        model("moved", "9 9 0 0 0 0", link(inside=AHEAD)),
        model("bent", "9 9 0 0 0 0", model("inner", AHEAD, link(collision=AHEAD))),
        model("grown", body=link(BOX)),
        model("unlisted", "7 7 0 0 0 0"),
        f'<state><model name="moved">{QUARTER}<scale>3 3 1</scale></model>',
        f'<model name="bent">{AHEAD}<model name="inner">{AHEAD}',
        '<link name="link"><pose>-5 -5 0 0 0 0</pose></link></model></model>',
        f'<model name="grown"><pose/><scale>2 0.5 1</scale></model><model name="gone">{AHEAD}',
        "</model></state>",
    )
    np.testing.assert_allclose(layout.posts, [(1, 2, 0.3), (-3, -5, 0.1), (7, 7, 0.1)])
    assert shapely.Polygon(*layout.solids).bounds == (-2, -0.25, 2, 0.25)


def test_includes_are_found_beside_the_file_and_take_its_pose(read, tmp_path):
    config = '<model><sdf version="1.10">new.sdf</sdf><sdf version="1.4">old.sdf</sdf></model>'
    write(tmp_path / "models/post/model.config", config)
    write(tmp_path / "models/post/new.sdf", f"<sdf>{model('post', '5 5 0 0 0 0', static=0)}</sdf>")
    pair = f"<include><uri>model://post</uri>{AHEAD}</include>"
    write(tmp_path / "worlds/pair/model.sdf", f"<sdf>{model('pair', body=pair)}</sdf>")
    layout = read(
        "<include><uri>model://post</uri><static>true</static></include>",
        f"<include><uri>model://pair</uri>{QUARTER}</include>",
        "<include><uri>pair/model.sdf</uri><name>other</name></include>",
        '<state><model name="other"><pose>0 -3 0 0 0 0</pose></model></state>',
    )
    np.testing.assert_allclose(layout.posts[:, :2], [(5, 5), (1, 2), (2, -3)])
    names = {file.name for file in files_of(tmp_path / "worlds/a.world")}
    assert names == {"a.world", "model.config", "new.sdf", "model.sdf"}
    assert len(load_layout(write(tmp_path / "alone.sdf", f"<sdf>{model()}</sdf>")).posts) == 1


def test_loose_models_are_kept_and_actors_left_out_with_a_warning(read):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        layout = read(model("crate", static="false"), '<actor name="visitor"/>')
    assert len(layout.posts) == 1
    assert "not static: crate" in str(caught[0].message)
    assert "left out: visitor" in str(caught[1].message)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model("hill", body=link("<heightmap/>")), "hill::link::c is a <heightmap>"),
        (model(body=link("<plane><normal>1 0 0</normal></plane>")), "not level"),
        ("<include><uri>model://cafe</uri></include>", "'model://cafe' cannot be found"),
        ("<xacro:wall/>", "xacro"),
        (model().replace("collision", "colision"), "Did you mean <collision>"),
        (model().replace("pose", "Pose"), "Did you mean <pose>"),
        (model(pose="1 2 3"), "6 numbers"),
        (model(pose="nan 0 0 0 0 0"), "6 numbers"),
        (model(pose="1e300 0 0 0 0 0"), "out of scale"),
        (model(pose='<pose degree="true">0 0 0 0 0 90</pose>'), "degrees"),
        (model(pose='<pose relative_to="nowhere"/>'), "no frame called 'nowhere'"),
        (model(pose='<pose relative_to="m"/>'), "depends on itself"),
        (model(body=link("<box/>")), "no <size>"),
        (model(body=link("<box><size>1 -1 1</size></box>")), "negative"),
        (model(static="maybe"), "true or false"),
        (model() * 2 + f'<state><model name="m">{AHEAD}</model></state>', "more than one"),
        ("<model></link>", "well-formed"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name_and_line(read, text, message):
    with pytest.raises(InputError, match=rf"a\.world, line 3: .*{message}"):
        read(text)


def test_a_world_with_nothing_at_the_lidars_height_is_refused(read):
    with pytest.raises(InputError, match="lidar's height, 3 m"):
        read(model(), lidar_height=3)
    with pytest.raises(InputError, match="own scale"):
        read(model(), resolution=0.1)


def test_entities_cycles_and_blow_ups_are_refused(read, tmp_path, monkeypatch):
    entity = '<!DOCTYPE sdf [<!ENTITY a "1">]>' + world(model(pose="&a; 0 0 0 0 0"))
    with pytest.raises(InputError, match="no DOCTYPE and no entities"):
        load_layout(write(tmp_path / "entity.sdf", entity))

    def include(name):
        return f"<include><uri>{name}.sdf</uri></include>"

    write(tmp_path / "worlds/loop.sdf", f"<sdf>{model('loop', body=include('loop'))}</sdf>")
    with pytest.raises(InputError, match="includes itself"):
        read(include("loop"))
    with pytest.raises(InputError, match="20 levels"):
        read("<model>" * 5000 + "</model>" * 5000)
    for level in range(9):
        body = include(level - 1) * 10 if level else link()
        write(tmp_path / f"worlds/{level}.sdf", f"<sdf>{model(body=body)}</sdf>")
    monkeypatch.setattr(sdf_scene, "MAX_PARTS", 1000)
    with pytest.raises(InputError, match="limit of 1,000 models"):
        read(include(8))
    monkeypatch.setattr(xml_reader, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="limit of 100 bytes"):
        read(model())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_other_encodings_and_loose_xml_read_like_a_clean_file(tmp_path, encoding):
    head = f'\n<!-- café -- {model("old")} -->\n<?xml version="1.0" encoding="UTF-16"?>\n'
    text = head + world(model(pose="1\n2 0 0 0 0"), "<gz:extra/>")
    (tmp_path / "A.WORLD").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_layout(tmp_path / "A.WORLD").posts.tolist() == [[1, 2, 0.1]]


def block(name, x0, y0, z0, x1, y1, z1):
    pose = f"{(x0 + x1) / 2} {(y0 + y1) / 2} {(z0 + z1) / 2} 0 0 0"
    return model(name, pose, link(f"<box><size>{x1 - x0} {y1 - y0} {z1 - z0}</size></box>"))


def hall(z=0, door=0):
    """Walls 2 m high round the square from -4 to 4, with a door in the middle of the last."""
    plans = [(-4.1, -4, -4, 4), (4, -4, 4.1, 4), (-4.1, 4, 4.1, 4.1)]
    plans += [(-4.1, -4.1, -door / 2, -4), (door / 2, -4.1, 4.1, -4)]
    return "".join(block(f"w{i}", a, b, z, c, d, z + 2) for i, (a, b, c, d) in enumerate(plans))


def ground(z=0):
    return f"<include><uri>model://ground_plane</uri><pose>0 0 {z} 0 0 0</pose></include>"


@pytest.mark.parametrize(
    ("floor", "z"),
    [
        (ground(1), 1),
        (ground(-3), -3),
        (model("g", "0 0 2 0 0 0", link("<plane/>")) + ground(), 2),
        (ground() + block("slab", -4, -4, 0, 4, 4, 0.15), 0.15),
        (block("slab", -4, -4, 0, 4, 4, 3), 3),
        (block("slab", -4, -4, -5.1, 4, 4, -5), -5),
        (ground() + block("deck", -4, -4, 5.9, 4, 4, 6), 6),
        ("".join(block(f"tile{x}", x, -4, 0, x + 0.5, 4, 0.4) for x in np.arange(-4, 4, 0.5)), 0.4),
        (ground() + block("upstairs", -4, -4, 2, 4, 4, 2.1) + hall(2.1), 0),
    ],
)
def test_heights_count_from_the_floor(read, floor, z):
    crate, shelf = (
        block("crate", 1, 1, z, 2, 2, z + 0.21),
        block("s", -2, 1, z + 0.21, -1, 2, z + 1),
    )
    layout = read(floor, hall(z), crate, shelf)
    free = [layout.is_free(*p) for p in ((0, 0), (1.5, 1.5), (-1.5, 1.5), (4.05, 0))]
    assert free == [True, False, True, False]


def test_a_table_or_a_platform_with_something_on_it_is_no_floor(read):
    vase = model("vase", "0 0 1.2 0 0 0")
    layout = read(block("top", -1, -1, 0.6, 1, 1, 0.7), model("leg", "0.9 0.9 0 0 0 0"), vase)
    assert layout.posts.tolist() == [[0.9, 0.9, 0.1]]
    assert not read(hall(), block("stage", -2, -2, 0, 2, 2, 0.3), vase).is_free(1, 1)
    assert not read(block("crate", -1, -1, 0, 1, 1, 0.7), vase).is_free(0.5, 0.5)


def starts(layout, task="LidarNavigation-v0", **arguments):
    env = gym.make(f"ethogym/{task}", layout=layout, **arguments).unwrapped
    return np.array([(env.reset(seed=seed), env.poses[0, :2].copy())[1] for seed in range(12)])


@pytest.mark.parametrize("door", [0, 0.9, 2])
@pytest.mark.parametrize("robot", ["jackal", "turtlebot3"])
def test_episodes_start_inside_a_building(read, door, robot):
    layout = read(hall(door=door), model("lamp", "9 9 0 0 0 0"), block("desk", 0, 0, 0, 1, 2, 1))
    assert np.abs(starts(layout, robot=robot)).max() < 4.1
    assert layout.is_free(6, 6)


def test_episodes_start_on_a_raised_floor_whose_edge_draws_a_warning(read):
    with pytest.warns(UserWarning, match="an edge, 0.5 m above the ground"):
        layout = read(block("deck", -4, -4, 0, 4, 4, 0.5), model("post", "0 0 1 0 0 0"))
    assert np.abs(starts(layout)).max() < 4


def test_an_open_world_has_no_start_area(read):
    crates = [block(f"c{x}{y}", x, y, 0, x + 0.6, y + 0.6, 1) for x in range(6) for y in range(6)]
    lane = block("left", 0, 0, 0, 10, 0.1, 1) + block("right", 0, 1.5, 0, 10, 1.6, 1)
    ring = [model(f"p{a}", f"{math.cos(a / 6)} {math.sin(a / 6)} 0 0 0 0") for a in range(38)]
    for parts in (crates, [lane], ring, [hall(door=7.9)]):
        assert read(*parts).start_area is None
    fences = [block(f"f{x}", x, -20, 0, x + 0.1, 20, 1) for x in (-10, 10)]
    with pytest.warns(UserWarning, match=r"at \(-?0.0, -?0.0\). Episodes start outside"):
        assert read(hall(), *fences).start_area is None


@pytest.mark.filterwarnings("ignore:.*among other obstacles")
def test_heaps_of_planks_are_no_building(read):
    plank = link("<box><size>2 0.4 1</size></box>")
    for seed in range(4):
        poses = np.random.default_rng(seed).uniform(0, 10, (35, 3))
        heap = [model(f"p{a}", f"{x} {y} 0 0 0 {a}", plank) for x, y, a in poses]
        assert read(*heap).start_area is None


GHOST = "<surface><contact><collide_bitmask>0x00</collide_bitmask></contact></surface>"
HINGE = "<joint><child>link</child><axis><initial_position>1</initial_position></axis></joint>"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model(body=link() + '<plugin filename="libwalk.so"/>'), "not run: libwalk.so in m"),
        ('<plugin filename="libspawn.so"/>', "libspawn.so in the world"),
        ('<include><uri>ground_plane</uri><plugin filename="tilt"/></include>', "tilt in ground"),
        (f'<population name="cans">{model()}</population>', "left out: cans"),
        (model(body=link("<mesh><uri>model://a/b.dae</uri></mesh>")), "left out: model://a/b.dae"),
        (model(body="<link><visual/></link>"), "no <collision>, which are left out: m"),
        (model(body=link() + "<scale>2 2 2</scale>"), "<scale> of m"),
        (model(body=link(collision=GHOST)), "<collide_bitmask> of m::link::c"),
        (model(body=link() + HINGE), "<initial_position>"),
        (model(body=link() + AHEAD), "second <pose> of m"),
        (model(body=link(inside=model("inner"))), "<model> in m::link"),
        (block("kerb", 1, 1, 0, 2, 2, 0.1), "below its lidar: kerb"),
        (model("ramp", "0 0 0.1 0 0.3 0", link("<box><size>2 1 0.1</size></box>")), "lidar: ramp"),
    ],
)
def test_what_is_not_applied_draws_a_warning(read, text, message):
    harmless = '<plugin filename="gz-sim-physics-system"/>' + block("rug", 5, 5, 0, 6, 6, 0.01)
    with pytest.warns(UserWarning, match=message) as caught:
        read(model("post", "-9 0 0 0 0 0"), harmless, text)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "pose", ["frame=", "frame", "frame= degrees=true", "frame=''degrees = 1", "frame=world "]
)
def test_loose_attributes_are_read(read, pose):
    text = model("R&D", f"<pose {pose}>3 0 0 0 0 0</pose>").replace('"link"', "link")
    assert read(text, "<physics type=ode/>").posts.tolist() == [[3, 0, 0.1]]


def square(half):
    corners = ((-half, -half), (half, -half), (half, half), (-half, half))
    points = "".join(f"<point>{x} {y}</point>" for x, y in corners)
    return f"<polyline>{points}<height>1</height></polyline>"


@pytest.mark.parametrize(
    ("shape", "reach"),
    [
        ("<capsule><radius>0.5</radius><length>1</length></capsule>", 0.5),
        ("<ellipsoid><radii>1 2 1</radii></ellipsoid>", math.sqrt(1 - 0.2**2)),
        ("<cone><radius>0.2</radius><length>2</length></cone>", 0.08),
        (square(2) + square(1), 2),
    ],
)
def test_the_other_shapes_are_cut_as_worked_out_by_hand(read, shape, reach):
    layout = read(model(body=link(shape)))
    assert layout.bounds[2] - 5 == pytest.approx(reach, abs=0.005)
    assert layout.is_free(0, 0) == ("polyline" in shape)


def test_models_are_found_on_gazebos_path(read, tmp_path, monkeypatch):
    write(tmp_path / "far/away/post/model.sdf", f"<sdf>{model()}</sdf>")
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", str(tmp_path / "far/away"))
    assert len(read("<include><uri>model://post</uri></include>").posts) == 1
