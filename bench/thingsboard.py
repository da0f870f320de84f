"""Runs thingsboard-gateway in this folder, polling 8 DK-30s each second. Usage: MQTT_PORT MODBUS_ADDRESS."""

import json
import sys
from pathlib import Path

from thingsboard_gateway.gateway.tb_gateway_service import TBGatewayService
from thingsboard_gateway.tb_utility.tb_updater import TBUpdater


def main() -> None:
    host, port = sys.argv[2].split(":")
    # One range, so that it reads a device's measurements and meters in one request, as our agent does.
    registers = {"tag": "r${address}", "type": "16int", "address": "0-39", "objectsCount": 1, "functionCode": 3}
    device = {"host": host, "port": int(port), "type": "tcp", "method": "socket", "pollPeriod": 1000}
    slaves = [device | {"unitId": n, "deviceName": f"AC-{n}", "timeseries": [registers]} for n in range(10, 18)]
    server = {
        "host": "127.0.0.1",
        "port": int(sys.argv[1]),
        "remoteConfiguration": False,
        "statistics": {"enable": False},
        "security": {"type": "accessToken", "accessToken": "unused"},
    }
    connector = {"type": "modbus", "name": "modbus", "configuration": "modbus.json"}
    gateway = {"thingsboard": server, "storage": {"type": "memory"}, "connectors": [connector]}
    Path("modbus.json").write_text(json.dumps({"name": "modbus", "master": {"slaves": slaves}}))
    Path("tb_gateway.json").write_text(json.dumps(gateway))

    # It has no setting to stop it from reporting itself to its maker's update service.
    TBUpdater.check_for_new_version = lambda _: None
    TBGatewayService(str(Path("tb_gateway.json").resolve()))


if __name__ == "__main__":
    main()
