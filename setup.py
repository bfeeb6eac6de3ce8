"""pip's entry point: runs the CMakeLists.txt that colcon runs, then packs the result."""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = "traffic_milp"
HERE = Path(__file__).resolve().parent
ROS_WHEELS_EXIST = sys.platform == "linux" and platform.machine() == "x86_64"


def require_toolchain() -> None:
    """Say what to install, before CMake says it in fifty lines."""
    compilers = (
        os.environ["CXX"].split()[:1] if os.environ.get("CXX") else ["c++", "g++", "clang++"]
    )
    if not any(map(shutil.which, compilers)):
        sys.exit(
            "traffic_milp needs a C++ compiler to build its ROS messages: "
            "install g++ (Debian, Ubuntu) or gcc-c++ (Fedora)."
        )
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        python = f"python{sysconfig.get_python_version()}"
        sys.exit(
            "traffic_milp needs Python's headers to build its ROS messages: "
            f"install {python}-dev (Debian, Ubuntu) or {python}-devel (Fedora)."
        )


def ros_prefix() -> Path:
    """Where the ROS wheels were unpacked; in pip's isolated build that is not `sys.prefix`."""
    import ament_package

    parents = Path(ament_package.__file__).resolve().parents
    return next(parent for parent in parents if (parent / "share" / "ament_cmake").is_dir())


class BuildInterfaces(build_ext):
    """Generates and compiles msg/ and srv/, in place of an extension module."""

    def run(self) -> None:
        stage = self.run_cmake()

        # Generated Python goes into the wheel, or into the source tree for `pip install -e`.
        generated = stage / "py" / PACKAGE
        package = (HERE if self.inplace or self.editable_mode else Path(self.build_lib)) / PACKAGE
        unwanted = shutil.ignore_patterns("*.c", "__pycache__")
        for kind in ("msg", "srv"):
            shutil.rmtree(package / kind, ignore_errors=True)
            shutil.copytree(generated / kind, package / kind, ignore=unwanted)
        for library in generated.glob("*.so"):
            (package / library.name).unlink(missing_ok=True)  # a running node may have it mapped
            shutil.copy2(library, package)

        # Type support, executables, the ament index and share/ go under the venv's prefix.
        self.distribution.data_files[:] = [
            (str(file.parent.relative_to(stage)), [str(file)])
            for top in ("lib", "share")
            for file in sorted((stage / top).rglob("*"))
            if file.is_file() and "cmake" not in file.relative_to(stage).parts
        ]
        if self.editable_mode:  # setuptools leaves data_files out of editable wheels
            self.run_command("install_data")

    def run_cmake(self) -> Path:
        """Build and install into a staging prefix, and return that."""
        work = Path(self.build_temp).resolve()
        shutil.rmtree(work, ignore_errors=True)  # its cache names a build environment that is gone
        build, stage, prefix = work / "cmake", work / "stage", str(ros_prefix())
        environment = dict(os.environ, AMENT_PREFIX_PATH=prefix, CMAKE_PREFIX_PATH=prefix)
        options = [
            "-DBUILD_TESTING=OFF",
            "-DCMAKE_BUILD_TYPE=Release",
            f"-DCMAKE_INSTALL_PREFIX={stage}",
            f"-DPython3_EXECUTABLE={sys.executable}",
            "-DPYTHON_INSTALL_DIR=py",
            "-DUNITY_TYPESUPPORT=ON",
        ]
        for command in (
            ["cmake", "-G", "Ninja", "-S", HERE, "-B", build, "-Wno-dev", *options],
            ["cmake", "--build", build, "--target", "install"],
        ):
            subprocess.run(command, env=environment, check=True)
        return stage

    def get_outputs(self) -> list[str]:
        return []

    def get_output_mapping(self) -> dict[str, str]:
        return {}


if ROS_WHEELS_EXIST:
    require_toolchain()
    setup(
        setup_requires=(HERE / "requirements-build.txt").read_text().splitlines(),
        ext_modules=[Extension(f"{PACKAGE}._interfaces", [])],  # makes the wheel platform-specific
        data_files=[(f"share/{PACKAGE}", ["package.xml"])],  # replaced by BuildInterfaces
        cmdclass={"build_ext": BuildInterfaces},
    )
else:
    setup()
