from nearfar.doctor import examine
from nearfar.launch.emulation import emulated
from nearfar.scenario.load import load_mission


def test_a_robot_that_takes_speeds_in_coarse_steps_is_not_said_to_have_a_wrong_scale():
    model = {"wheel_base": 0.1, "body_radius": 0.07, "top_speed": 0.3, "speed_step": 0.05}
    mission = load_mission({"robots": [{"id": 1, "start": [0, 0], "model": model, "hardware": {"emulate": "open"}}]})
    said = []
    with emulated(mission, mishaps=False) as wired:
        examine(wired, True, said.append)
    assert "robot 1: moves as it is told" in said
