"""A server that answers as LibreNMS's includes/html/api_functions.inc.php does."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

TOKEN = "0123456789abcdef"
_LISTS = {"devices": "devices", "ports": "ports", "resources/sensors": "sensors"}


class LibreNms:
    """`answer`, a status and a body, replaces every real answer."""

    def __init__(self, devices, ports, sensors=()):
        self.tables = {"devices": devices, "ports": ports, "sensors": list(sensors)}
        self.requests, self.answer = [], None
        api = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                api.requests.append(self.path)
                status, body = api.answer or api.respond(self.path, self.headers["X-Auth-Token"])
                self.send_response(status)
                self.send_header("Location", f"{api.url}/elsewhere")
                self.end_headers()
                self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def respond(self, path, token):
        if token != TOKEN:
            return 401, {"message": "Unauthenticated."}
        url = urlsplit(path)
        key = _LISTS.get(url.path.removeprefix("/api/v0/"))
        rows = self.tables.get(key)
        if rows is None or (key == "sensors" and not rows):
            return 404, {"status": "error", "message": "Sensors do not exist"}
        if key == "ports":
            columns = parse_qs(url.query).get("columns", ["port_id,ifName"])[0].split(",")
            rows = [{column: row[column] for column in columns} for row in rows]
        return 200, {"status": "ok", key: rows, "count": len(rows)}

    def down(self):
        self._server.shutdown()
        self._server.server_close()
