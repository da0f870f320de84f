"""Receives webhooks on loopback, checks their signatures, and prints each request as a line of JSON.

In FOLDER, `secret` holds the signing secret and `status` the status to answer with.
"""

import base64
import hmac
import json
import sys
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

PORT, FOLDER = int(sys.argv[1]), Path(sys.argv[2])


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        identity, timestamp = self.headers["webhook-id"], self.headers["webhook-timestamp"]
        key = base64.b64decode((FOLDER / "secret").read_text().removeprefix("whsec_"))
        digest = hmac.digest(key, f"{identity}.{timestamp}.".encode() + body, "sha256")
        signed = self.headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"
        status = int((FOLDER / "status").read_text())
        seen = {
            "path": self.path,
            "id": identity,
            "signed": signed and abs(time.time() - int(timestamp)) < 300,
            "status": status,
            "body": json.loads(body),
        }
        print(json.dumps(seen), flush=True)
        self.send_response(status)
        self.send_header("location", "/elsewhere")
        self.end_headers()

    def log_message(self, format: str, *args: object) -> None:
        pass


HTTPServer(("127.0.0.1", PORT), Receiver).serve_forever()
