"""A DP slave whose every telegram is parsed and built by pyprofibus, to check the agent's framing against it.

Prints its serial port, then one line for each telegram that it hears. Each parameter's data is its own number.
With `held` it belongs to master 7; with `busy` that master is also talking on the line.
"""

import importlib
import os
import select
import struct
import sys
import tty
from typing import Any

# pyprofibus has no type information.
dp: Any = importlib.import_module("pyprofibus.dp")
fdl: Any = importlib.import_module("pyprofibus.fdl")

OTHER_MASTER = 7


def mailbox(request: bytes) -> bytes:
    count = request[0] & 7 or 8
    records = struct.iter_unpack(">BHI", request[1 : 1 + 7 * count])
    answers = b"".join(
        struct.pack(">BHI", node, number, number)
        if number in (300, 302)
        else struct.pack(">BHI", node | 0x80, number, 2)
        for node, number, _ in records
    )
    return (bytes([request[0] & 0xC0 | 2 << 3]) + answers).ljust(len(request), b"\0")


def answer(frame: bytes, master: int) -> tuple[str, bytes]:
    telegram = dp.DpTelegram.fromFdlTelegram(fdl.FdlTelegram.fromRawData(frame), thisIsMaster=False)
    back = {"da": telegram.sa, "sa": telegram.da}
    reply = fdl.FdlTelegram_ack()
    if isinstance(telegram, dp.DpTelegram_SlaveDiag_Req):
        diagnosis = dp.DpTelegram_SlaveDiag_Con(**back)
        diagnosis.b1, diagnosis.identNumber, diagnosis.masterAddr = diagnosis.B1_ONE, 0x0008, master
        heard, reply = "diagnosis", diagnosis.toFdlTelegram()
    elif isinstance(telegram, dp.DpTelegram_SetPrm_Req):
        heard = f"parameters {telegram.stationStatus:02X} {telegram.identNumber:04X}"
    elif isinstance(telegram, dp.DpTelegram_ChkCfg_Req):
        heard = f"configuration {bytes(telegram.getDU()).hex().upper()}"
    else:
        heard = f"data {len(telegram.du)}"
        reply = dp.DpTelegram_DataExchange_Con(**back, du=mailbox(bytes(telegram.du))).toFdlTelegram()
    if bytes(telegram.toFdlTelegram().getRawData()) != frame:
        heard += ", framed otherwise than pyprofibus would"
    return f"{telegram.sa}>{telegram.da} {telegram.fc:02X} {heard}", bytes(reply.getRawData())


def serve(mode: str) -> None:
    line, port = os.openpty()
    tty.setraw(port)
    os.set_blocking(line, False)
    print(os.ttyname(port), flush=True)
    received = b""
    while True:
        if mode == "busy":
            os.write(line, bytes(fdl.FdlTelegram_FdlStat_Req(da=3, sa=OTHER_MASTER).getRawData()))
        if select.select([line], [], [], 0.05)[0]:
            received += os.read(line, 512)
        if len(received) >= 6 and len(received) >= (size := fdl.FdlTelegram.getSizeFromRaw(received)):
            heard, reply = answer(received[:size], 255 if mode == "free" else OTHER_MASTER)
            received = received[size:]
            print(heard, flush=True)
            os.write(line, reply)


if __name__ == "__main__":
    serve(sys.argv[1])
