"""Map the source folders onto the one `beatwise` package and build the C core."""

import sysconfig

from setuptools import find_namespace_packages, setup

FOLDERS = {
    "beatwise": "src/beatwise",
    "beatwise.kernels": "kernels_c",
    "beatwise.device": "device",
    "beatwise.firmware": "firmware_py",
    "beatwise.quantize": "quantize",
    "beatwise.host": "host",
    "beatwise.cli": "cli",
}
# cffi keeps to Python's stable ABI, which a free-threaded Python does not have.
WHEEL = {} if sysconfig.get_config_var("Py_GIL_DISABLED") else {"py_limited_api": "cp310"}

setup(
    package_dir=FOLDERS,
    packages=[
        package
        for name, folder in FOLDERS.items()
        for package in [name]
        + [f"{name}.{sub}" for sub in find_namespace_packages(folder, exclude=["*__pycache__"])]
    ],
    include_package_data=True,
    cffi_modules=["kernels_c/_build.py:builder"],
    options={"bdist_wheel": WHEEL},
)
