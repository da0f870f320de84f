"""Masters a ComBox-P with pyprofibus: puts one request in its mailbox, and prints the answer in hexadecimal.

Usage: profibus_master.py PORT STATION RECORDS REQUEST_IN_HEX
"""

import importlib
import sys
import time
from typing import Any

IDENT_NUMBER = 0x0008
MODULES = {1: ["17", "27"], 2: ["1F", "2F"], 4: ["409F", "809F"], 8: ["40BF", "80BF"]}
SYNC = 0xC0
FUNCTION = 0x38
DEADLINE_S = 60

# pyprofibus has no type annotations.
dp: Any = importlib.import_module("pyprofibus.dp")
dp_master: Any = importlib.import_module("pyprofibus.dp_master")
phy_serial: Any = importlib.import_module("pyprofibus.phy_serial")


def main(port: str, station: int, records: int, request: bytes) -> None:
    slave = dp_master.DpSlaveDesc()
    slave.slaveAddr = slave.setPrmTelegram.da = slave.chkCfgTelegram.da = station
    slave.identNumber = slave.setPrmTelegram.identNumber = IDENT_NUMBER
    slave.inputSize = slave.outputSize = 8 * records
    modules = [bytes.fromhex(module) for module in MODULES[records]]
    slave.setCfgDataElements([dp.DpCfgDataElement(module[0], module[1:]) for module in modules])

    master = dp_master.DPM1(phy_serial.CpPhySerial(port), masterAddr=2)
    master.addSlave(slave)
    master.initialize()

    deadline = time.monotonic() + DEADLINE_S
    while time.monotonic() < deadline:
        slave.setMasterOutData(bytearray(request.ljust(8 * records, b"\0")))
        master.run()
        answer = slave.getMasterInData()
        if answer and answer[0] & SYNC == request[0] & SYNC and answer[0] & FUNCTION:
            print(bytes(answer).hex())
            return
        time.sleep(0.001)
    sys.exit(f"station {station} did not answer within {DEADLINE_S} s")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), bytes.fromhex(sys.argv[4]))
