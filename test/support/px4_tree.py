"""The files of a built PX4 tree that our launch files read. There is no autopilot in it."""

import json


def px4_tree(folder, version="main", program="exit 0"):
    """`program` is the shell script that stands in the place of PX4's executable."""
    build, gazebo = folder / "build/px4_sitl_default", folder / "Tools/simulation/gz"
    home_type = "Float" if version == "main" else "Int32"
    plugins = '<plugin name="Physics" filename="physics"/><plugin name="Imu" filename="imu"/>'
    plane = "<model><link><collision><geometry><plane/></geometry></collision></link></model>"
    exports = {"MODELS": gazebo / "models", "WORLDS": gazebo / "worlds"}
    if version == "main":
        exports |= {"SERVER_CONFIG": folder / "server.config", "PLUGINS": build / "plugins"}
    files = {
        build / "bin/px4": f"#!/bin/sh\n{program}\n",
        build / "parameters.json": json.dumps(
            {"parameters": [{"name": "SIH_LOC_LAT0", "type": home_type}]}
        ),
        build / "rootfs/gz_env.sh": "".join(f"export PX4_GZ_{k}={v}\n" for k, v in exports.items()),
        build / "etc/init.d-posix/airframes/4001_gz_x500": "",
        build / "etc/init.d-posix/airframes/4002_gz_x500_depth": "",
        gazebo / "models/x500/model.sdf": "",
        gazebo / "models/x500_depth/model.sdf": "",
        gazebo / "worlds/default.sdf": (
            f'<sdf><world name="default">{"" if version == "main" else plugins}'
            f"{plane}</world></sdf>"
        ),
        folder / "server.config": f"<server_config><plugins>{plugins}</plugins></server_config>",
    }
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    (build / "bin/px4").chmod(0o755)
    return folder
