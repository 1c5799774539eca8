"""open_ephys.py CSV MODE: plays `unit,sample` rows through libzmq as Open Ephys would, after printing its port.

The modes are interface (which drops the connection once), lossy (which loses blocks 100 to 119) and broadcaster.
TTL line 1 is high from 1 s to 2 s of every 3 s.
"""

import collections
import csv
import json
import struct
import sys

import zmq

BLOCK, RATE, STREAM = 700, 30000, "Sonde-ä"
with open(sys.argv[1]) as file:
    blocks = collections.defaultdict(list)
    for row in csv.DictReader(file):
        # The detector leaves the last 100 samples for the next block, and goes electrode by electrode.
        blocks[(int(row["sample"]) + 100) // BLOCK].append((*row["unit"].split(":"), int(row["sample"])))
mode, number = sys.argv[2], 0


def bind(port):
    context = zmq.Context()
    socket = context.socket(zmq.XPUB)  # a PUB that shows when the subscription has come
    socket.sndhwm = 0
    socket.bind(f"tcp://127.0.0.1:{port}")
    port = socket.last_endpoint.decode().rsplit(":", 1)[1]
    print(port, flush=True)
    socket.recv()
    return context, socket, port


def send(lost, topic, kind, key, body, payload):
    global number
    number += 1
    text = json.dumps({"message_num": number, "type": kind, key: body, "timestamp": 1766000000000}, ensure_ascii=False)
    if not lost:  # the plugin counts characters as bytes
        socket.send_multipart([topic, text.encode()[: len(text)], payload])


context, socket, port = bind("*")
for block in range(max(blocks) + 3):
    if mode == "interface" and block == max(blocks) // 2:
        socket.close()
        context.term()
        context, socket, port = bind(port)
    lost, first = mode == "lossy" and 100 <= block < 120, block * BLOCK
    for electrode, unit, sample in sorted(blocks[block]):
        spike = {"stream": STREAM, "source_node": 100, "electrode": electrode, "sorted_id": int(unit)}
        if mode == "broadcaster":
            spike |= {"event_type": "spike", "sample_rate": RATE, "sample_number": sample, "amp1": 80.5}
            socket.send_multipart([struct.pack("<H", 1), json.dumps(spike).encode()])
        else:
            spike |= {"sample_num": sample, "num_channels": 1, "num_samples": 40, "threshold": [-50.0]}
            send(lost, b"EVENT\0", "spike", "spike", spike, bytes(160))
    if mode == "broadcaster":
        continue
    for edge in range(-(-first // RATE) * RATE, first + BLOCK, RATE):
        if state := edge // RATE % 3:
            event = {"stream": STREAM, "source_node": 100, "type": 3, "sample_num": edge}
            send(lost, b"EVENT\0", "event", "content", event, struct.pack("<BBQ", 1, state == 1, 0))
    data = {"stream": STREAM, "channel_num": 0, "num_samples": BLOCK, "sample_num": first, "sample_rate": 30000.0}
    send(lost, b"DATA\0", "data", "content", data, bytes(4 * BLOCK))
socket.close()
context.term()
