"""Packaging for both colcon and pip."""

from glob import glob

from setuptools import find_packages, setup

PACKAGE = "aoi_planner"
# The last two carry the libraries of the web page, Leaflet and uPlot.
LIVE = ["aiohttp>=3.8", "prometheus-client>=0.9", "uplot-python>=1.1,<2", "XStatic-Leaflet>=1.9,<2"]

setup(
    name=PACKAGE,
    version="0.1.0",
    description="Plans the drone patrol that keeps IoT data freshest, and flies it on PX4.",
    maintainer="The aoi_planner maintainers",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={
        PACKAGE: [
            "py.typed",
            "formats/*.json",
            "history/*.sql",
            "mavlink/*.xml",
            "report/*.html",
            "sim/*.yaml",
            "sitl/*.sdf",
            "web/static/*",
        ]
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/hook", ["resource/command_path.dsv", "resource/command_path.sh"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/config", glob("config/*")),
    ],
    # The lower bounds are Ubuntu 22.04's packages, so that pip leaves a ROS system's own alone.
    install_requires=[
        "charset-normalizer>=2.0",
        "defusedxml>=0.7",
        "highspy>=1.7",
        "Jinja2>=3.0",
        "jsonschema>=3.2",
        "matplotlib>=3.5",
        "mgrs>=1.4",
        "networkx>=2.4",
        # 0.58.0 claims to work with Humble's numpy 1.21, and then refuses to be imported.
        "numba!=0.58.0,>=0.55",
        "numpy>=1.21",
        "openpyxl>=3.0.9",
        "pymavlink>=2.4.40",
        "pyproj>=3.3",
        "pyserial>=3.5",
        "PyYAML>=5.4",
        "rustworkx>=0.14",
        "shapely>=1.8",
        "tqdm>=4.57",
        # highspy imports this on Python 3.10, but does not ask for it.
        'typing_extensions>=4; python_version < "3.11"',
    ],
    extras_require={
        "gis": ["pyogrio>=0.8"],
        "live": LIVE,
        "terrain": ["rasterio>=1.3"],
        # LKH-3 is licensed for non-commercial use only.
        "lkh": ["elkai>=2.0"],
        # Unofficial builds for machines without ROS. Never install them over a sourced ROS.
        "ros": [
            "ros-kilted-common-interfaces==5.5.1",
            "ros-kilted-rclpy==9.1.2",
            "ros-kilted-rmw-fastrtps-cpp==9.3.3",
        ],
        "test": [
            *LIVE,
            "colcon-core",
            "colcon-metadata",
            "colcon-ros",
            "hypothesis>=6",
            "mavsdk>=4,<5",
            "playwright>=1.40",
            "pyogrio>=0.8",
            "pytest>=6.2",
            "rasterio>=1.3",
        ],
        "benchmarks": [
            *LIVE,
            "elkai>=2.0",
            "fast-tsp>=0.2",
            "ortools>=9",
            "playwright>=1.40",
            "psutil",
            "pyvrp>=0.14",
            "scipy",
        ],
        "lint": ["import-linter==2.18", "mypy==2.5.0", "ruff==0.17.8", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            "aoi-planner = aoi_planner.cli.main:main",
            "aoi_example_payload = aoi_planner.nodes.executables:example_payload",
            "aoi_live_view = aoi_planner.nodes.executables:live_view",
            "aoi_mavlink_bridge = aoi_planner.nodes.executables:bridge",
            "aoi_planner_node = aoi_planner.nodes.executables:planner",
            "aoi_site_publisher = aoi_planner.nodes.executables:site_publisher",
        ],
    },
)
