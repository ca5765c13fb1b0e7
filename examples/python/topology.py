#!/usr/bin/python3
"""Prints each edge of the mesh as it comes (+), changes its cost (~) and goes (-).

Usage: topology.py [SOCKET]
"""

import sys

import grpc

import olsrd


def report(origin, before, after):
    for neighbor in sorted(before.keys() - after.keys()):
        print(f"- {origin} {neighbor}", flush=True)
    for neighbor, cost in after.items():
        if cost != before.get(neighbor):
            print(f"{'~' if neighbor in before else '+'} {origin} {neighbor} {cost:.2f}", flush=True)


def follow(node):
    edges, unconfirmed = {}, set()
    for kind, event in node.watch("topology_changed"):
        if kind == "snapshot_begin":  # comes again if this program falls behind
            unconfirmed = set(edges)
        elif kind == "snapshot_end":
            for origin in sorted(unconfirmed):
                report(origin, edges.pop(origin), {})
        else:
            origin, after = event.originator.address, {e.neighbor: e.cost for e in event.originator.edges}
            report(origin, edges.pop(origin, {}), after)
            unconfirmed.discard(origin)
            if after:
                edges[origin] = after


if __name__ == "__main__":
    try:
        follow(olsrd.Node(*sys.argv[1:2]))
    except grpc.RpcError as error:
        sys.exit(f"cannot follow the daemon: {error.details()}")
    except (KeyboardInterrupt, BrokenPipeError):
        pass
