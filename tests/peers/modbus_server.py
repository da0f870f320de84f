"""A pymodbus server for the agent's master to read. Prints its address or serial port, then serves until killed."""

import asyncio
import os
import socket
import sys
import tty

from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

# pymodbus encodes these itself, so byte and word order are its opinion and not ours.
DEVICE = SimDevice(
    id=17,
    simdata=(
        [SimData(0, values=[index == 9 for index in range(16)], datatype=DataType.BITS)],
        [SimData(0, values=[index == 2 for index in range(16)], datatype=DataType.BITS)],
        [
            SimData(10, values=-1234, datatype=DataType.INT16),
            SimData(13, values=3_000_000_000, datatype=DataType.UINT32),
            SimData(15, values="PM-12345", datatype=DataType.STRING),
        ],
        [SimData(0, values=230.5, datatype=DataType.FLOAT32), SimData(2, values=-0.125, datatype=DataType.FLOAT64)],
    ),
)


def null_modem() -> tuple[str, str]:
    """Two serial ports joined back to back."""
    (one, one_port), (other, other_port) = os.openpty(), os.openpty()
    for source, sink, port in (one, other, one_port), (other, one, other_port):
        tty.setraw(port)
        asyncio.get_running_loop().add_reader(source, forward, source, sink)
    return os.ttyname(one_port), os.ttyname(other_port)


def forward(source: int, sink: int) -> None:
    os.write(sink, os.read(source, 512))


async def serve(protocol: str) -> None:
    if protocol == "modbus-rtu":
        ours, endpoint = null_modem()
        await ModbusSerialServer(DEVICE, port=ours, baudrate=9600).serve_forever(background=True)
    else:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            host, port = probe.getsockname()
        framer = FramerType.SOCKET if protocol == "modbus-tcp" else FramerType.RTU
        await ModbusTcpServer(DEVICE, framer=framer, address=(host, port)).serve_forever(background=True)
        endpoint = f"{host}:{port}"
    print(endpoint, flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(serve(sys.argv[1]))
