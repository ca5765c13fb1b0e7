"""A plugin for olsrd-go: each node tells the mesh how many neighbours it has."""

import olsrd

SERVICE = 301
MANIFEST = {"name": "census", "version": "1.0.0", "needs": {"watch": True, "publish": [SERVICE]}}


class Census:
    def __init__(self, node, _settings):
        self.node = node
        node.call("Register", registration={"service": SERVICE})

    def run(self):
        for _ in self.node.watch("link_symmetric", "link_asymmetric", "link_lost"):
            count = sum(neighbor.symmetric for neighbor in self.node.call("ListNeighbors").neighbors)
            self.node.call("PutRecord", service=SERVICE, key="neighbors", value=b"%d" % count)

    def command(self, name, _arguments):
        if name != "list":
            raise ValueError(f"census has no command {name!r}; use list")
        records = self.node.call("ListRecords", service=SERVICE).records
        return b"".join(b"%s %s\n" % (r.origin.encode(), r.value) for r in records if r.value.isdigit())


def main():
    olsrd.serve(MANIFEST, Census)
