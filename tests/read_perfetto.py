"""read_perfetto.py FILE: reads a trace with Perfetto's definitions, and prints its events.

Fails on an unknown field, an undeclared track, or slices that go back in time or do not pair up.
"""

import json
import sys
from pathlib import Path

from perfetto.protos.perfetto.trace.perfetto_trace_pb2 import Trace, TrackEvent

trace = Trace.FromString(Path(sys.argv[1]).read_bytes())
size = trace.ByteSize()
trace.DiscardUnknownFields()
assert trace.ByteSize() == size

names, times, begun, events = {0: ""}, {}, {}, []
for packet in trace.packet:
    assert packet.trusted_packet_sequence_id != 0
    if packet.HasField("track_descriptor"):
        track = packet.track_descriptor
        assert track.uuid not in names
        own = "thread" if track.HasField("thread") else track.name or track.process.process_name
        names[track.uuid] = f"{names[track.parent_uuid]}/{own}"
        continue
    event, uuid = packet.track_event, packet.track_event.track_uuid
    assert packet.timestamp >= times.get(uuid, 0)
    times[uuid] = packet.timestamp
    if event.type == TrackEvent.TYPE_SLICE_END:
        begun.pop(uuid)["end"] = packet.timestamp
        continue
    events.append(
        {"track": names[uuid], "time": packet.timestamp, "event": event.name}
        | {"count": event.counter_value, "flows": list(event.flow_ids)}
        | {each.name: each.string_value or each.uint_value for each in event.debug_annotations}
    )
    if event.type == TrackEvent.TYPE_SLICE_BEGIN:
        assert uuid not in begun
        begun[uuid] = events[-1]
assert not begun
json.dump(events, sys.stdout)
