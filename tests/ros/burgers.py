"""Four robots of a TurtleBot 3 Burger's size in MuJoCo, each behind a ROS 2 node. It shares no code with nearfar.

They have that robot's habits: poses at 20 Hz, speeds cut down to steps of 0.01, and no time-out.
Usage: burgers.py STARTS_AS_JSON TRUTH_FILE. A line of that file is the time, then each robot's x, y and speed.
"""

import json
import math
import socket
import sys
import threading
import time
from pathlib import Path

import mujoco
import rclpy
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data

BASE = 0.16
RADIUS = 0.033
STEP = 0.005
KINDS = [(Twist, Odometry), (Twist, PoseStamped), (TwistStamped, PoseStamped), (TwistStamped, Odometry)]


def world(starts):
    bodies = ""
    motors = ""
    for n, (x, y, yaw) in enumerate(starts):
        wheels = ""
        for side, offset in ("left", BASE / 2), ("right", -BASE / 2):
            wheels += f"""<body pos="0 {offset} 0"><joint name="{side}{n}" axis="0 1 0" armature="0.002"/>
                <geom type="sphere" size="{RADIUS}" mass="0.03"/></body>"""
            motors += f'<velocity name="{side}{n}" joint="{side}{n}" kv="0.05" forcerange="-1 1"/>'
        bodies += f"""<body name="robot{n}" pos="{x} {y} {RADIUS}" euler="0 0 {yaw}"><freejoint/>
            <geom type="box" size="0.07 0.07 0.04" pos="-0.032 0 0.03" mass="0.9"/>
            <geom type="sphere" size="0.01" pos="-0.08 0 {0.01 - RADIUS}" mass="0.01" condim="1" priority="1"/>
            {wheels}</body>"""
    return f"""<mujoco><compiler angle="radian"/><option timestep="{STEP}" integrator="implicitfast"/>
        <worldbody><geom type="plane" size="9 9 0.1"/>{bodies}</worldbody><actuator>{motors}</actuator></mujoco>"""


class Burger:
    def __init__(self, n, data):
        self.node = rclpy.create_node("burger", namespace=f"robot_{n + 1}", start_parameter_services=False)
        self.body = data.body(f"robot{n}")
        self.joints = [data.joint(f"{side}{n}") for side in ("left", "right")]
        self.motors = [data.actuator(f"{side}{n}") for side in ("left", "right")]
        self.wanted = (0.0, 0.0)
        self.odometry = (0.0, 0.0, 0.0)
        self.rolled = (0.0, 0.0)
        command, self.kind = KINDS[n]
        quality = 10 if n % 2 == 0 else qos_profile_sensor_data  # reliable, or best effort
        self.node.create_subscription(command, "cmd_vel", self.hear, quality)
        self.publisher = self.node.create_publisher(self.kind, "odom", quality)

    def hear(self, message):
        twist = getattr(message, "twist", message)
        speed = min(max(int(100 * twist.linear.x) / 100, -0.211), 0.211)
        turn = min(max(int(100 * twist.angular.z) / 100, -2.63), 2.63)
        self.wanted = (speed - turn * BASE / 2, speed + turn * BASE / 2)

    def act(self):
        for motor, speed in zip(self.motors, self.wanted, strict=True):
            motor.ctrl = speed / RADIUS
        rolled = [RADIUS * joint.qpos[0] for joint in self.joints]
        left, right = (now - then for now, then in zip(rolled, self.rolled, strict=True))
        self.rolled = rolled
        x, y, yaw = self.odometry
        step = (left + right) / 2
        turn = (right - left) / BASE
        self.odometry = (x + step * math.cos(yaw + turn / 2), y + step * math.sin(yaw + turn / 2), yaw + turn)

    def speeds(self):
        left, right = (float(RADIUS * joint.qvel[0]) for joint in self.joints)
        return (left + right) / 2, (right - left) / BASE

    def publish(self, stamp):
        message = self.kind()
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(int(stamp * 1e9), 10**9)
        if self.kind is Odometry:
            pose = message.pose.pose
            x, y, yaw = self.odometry
            rotation = math.cos(yaw / 2), 0, 0, math.sin(yaw / 2)
            message.twist.twist.linear.x, message.twist.twist.angular.z = self.speeds()
        else:
            pose = message.pose
            x, y, _ = self.body.xpos
            rotation = self.body.xquat
        pose.position.x = float(x)
        pose.position.y = float(y)
        pose.orientation.w, pose.orientation.x, pose.orientation.y, pose.orientation.z = map(float, rotation)
        self.publisher.publish(message)


def main():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "ROS 2 multicasts, so this needs its own namespace"
    starts = json.loads(sys.argv[1])
    model = mujoco.MjModel.from_xml_string(world(starts))
    data = mujoco.MjData(model)
    rclpy.init()
    robots = [Burger(n, data) for n in range(len(starts))]
    executor = SingleThreadedExecutor()
    for robot in robots:
        executor.add_node(robot.node)
    threading.Thread(target=executor.spin, daemon=True).start()
    begun = time.time()
    with Path(sys.argv[2]).open("w", buffering=1) as truth:
        for count in range(1, 10**9):
            now = begun + count * STEP
            time.sleep(max(now - time.time(), 0))
            mujoco.mj_step(model, data)
            for robot in robots:
                robot.act()
                if count % 10 == 0:
                    robot.publish(now)
            if count % 4 == 0:
                print(now, *(v for robot in robots for v in (*robot.body.xpos[:2], robot.speeds()[0])), file=truth)


if __name__ == "__main__":
    main()
