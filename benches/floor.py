"""The least that any engine must do: `floor.py SOURCE TARGET BYTES` reads the file or folder, and
writes that many bytes, each in a thread of its own."""

import os
import sys
import threading

BLOCK = 1 << 19


def read(source: str) -> None:
    inside = [os.path.join(folder, name) for folder, _, names in os.walk(source) for name in names]
    block = bytearray(BLOCK)
    for path in inside or [source]:
        with open(path, "rb", buffering=0) as file:
            while file.readinto(block):
                pass


def write(target: str, size: int) -> None:
    block = memoryview(b"x" * BLOCK)
    with open(target, "wb", buffering=0) as file:
        for start in range(0, size, BLOCK):
            file.write(block[: size - start])


if __name__ == "__main__":
    reader = threading.Thread(target=read, args=[sys.argv[1]])
    reader.start()
    write(sys.argv[2], int(sys.argv[3]))
    reader.join()
