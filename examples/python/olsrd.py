"""A client and a plugin runtime for olsrd-go, on grpcio and protobuf alone.

The message classes are built from the daemon's own description of its API, so
there is no generated code to keep up to date.
"""

import json
import os
import sys
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor

import grpc
from google.protobuf import descriptor_pb2, message_factory

API_VERSION = 1
_OPTIONS = [("grpc.max_receive_message_length", 64 << 20), ("grpc.default_authority", "localhost")]
_SERVING = b"\x08\x01"  # grpc.health.v1.HealthCheckResponse


class Node:
    """A connection to a daemon."""

    def __init__(self, socket=None):
        socket = socket or os.environ.get("OLSRD_GO_SOCKET", "/run/olsrd-go/api.sock")
        self._channel = grpc.insecure_channel("unix:" + socket, _OPTIONS)
        schema = self._channel.unary_unary("/olsrd.v1.NodeService/GetSchema")(b"")
        self._classes = message_factory.GetMessages(descriptor_pb2.FileDescriptorSet.FromString(schema).file)
        self._kinds = self.type("Event").DESCRIPTOR.fields_by_name["kind"].enum_type

    def type(self, name):
        """Returns the class of one of the API's messages."""
        return self._classes["olsrd.v1." + name]

    def call(self, method, **fields):
        """Calls a method of NodeService, as in call("Publish", service=300, payload=b"hi")."""
        request = self.type(method + "Request")(**fields).SerializeToString()
        response = self._channel.unary_unary("/olsrd.v1.NodeService/" + method)(request)
        return self.type(method + "Response").FromString(response)

    def watch(self, *kinds, **fields):
        """Yields a kind, such as "link_lost", and an event: first a snapshot, then each change."""
        request = self.type("WatchRequest")(kinds=["EVENT_KIND_" + kind.upper() for kind in kinds], **fields)
        for batch in self._channel.unary_stream("/olsrd.v1.NodeService/Watch")(request.SerializeToString()):
            for event in self.type("WatchResponse").FromString(batch).events:
                yield self._kinds.values_by_number[event.kind].name.removeprefix("EVENT_KIND_").lower(), event


def serve(manifest, plugin_class):
    """Is the main function of a plugin.

    plugin_class(node, settings) starts it, with its table of the configuration as
    TOML. Its run() then has a thread of its own, and must not return. Its
    command(name, arguments) returns bytes, or raises ValueError.
    """
    if sys.argv[1:] == ["--manifest"]:
        print(json.dumps({"api_version": API_VERSION, **manifest}))
    elif os.environ.get("OLSRD_GO_PLUGIN") != "olsrd.v1":
        sys.exit(f"{manifest['name']} is a plugin. Install it with: olsrd-go plugin install {sys.argv[0]}")
    else:
        _Process(plugin_class).serve()


class _Process(grpc.GenericRpcHandler):
    """Answers the daemon that launched this process."""

    def __init__(self, plugin_class):
        self._node = Node()
        self._plugin_class = plugin_class
        self._plugin = None
        self._stopping = threading.Event()

    def serve(self):
        socket = os.path.join(os.environ["PLUGIN_UNIX_SOCKET_DIR"], "plugin.sock")
        server = grpc.server(ThreadPoolExecutor(4), handlers=[self], options=_OPTIONS[:1])
        server.add_insecure_port("unix:" + socket)
        server.start()
        print(f"1|{API_VERSION}|unix|{socket}|grpc", flush=True)
        self._stopping.wait()
        server.stop(grace=0.2).wait()
        os._exit(0)  # run() is still watching

    def service(self, details):
        handler = {
            "/olsrd.v1.PluginService/Start": self._start,
            "/olsrd.v1.PluginService/Call": self._call,
            "/grpc.health.v1.Health/Check": lambda *_: _SERVING,
            "/plugin.GRPCController/Shutdown": lambda *_: self._stopping.set() or b"",
        }.get(details.method)
        return handler and grpc.unary_unary_rpc_method_handler(handler)

    def _start(self, request, _context):
        self._plugin = self._plugin_class(self._node, self._node.type("StartRequest").FromString(request).settings)
        threading.Thread(target=self._run, daemon=True).start()
        return b""

    def _run(self):
        try:
            self._plugin.run()
        except grpc.RpcError as error:
            print(error.details(), file=sys.stderr, flush=True)
        except Exception:
            traceback.print_exc()
        os._exit(1)  # the daemon starts it again

    def _call(self, request, context):
        call = self._node.type("CallRequest").FromString(request)
        try:
            result = self._plugin.command(call.command, call.arguments)
        except ValueError as error:
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, str(error))
        return self._node.type("CallResponse")(result=result).SerializeToString()
