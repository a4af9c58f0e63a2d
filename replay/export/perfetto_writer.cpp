#include "replay/export/perfetto_writer.h"

#include <protozero/pbf_writer.hpp>

#include "base/text.h"

namespace vkreel::exports {
namespace {

using Message = protozero::pbf_writer;

// Numbers from perfetto_trace.proto, by message.
namespace pb {
enum TraceField : uint8_t { Packet = 1 };
enum PacketField : uint8_t { Timestamp = 8, Sequence = 10, TrackEvent = 11, TrackDescriptor = 60 };
enum TrackField : uint8_t {
  Uuid = 1,
  TrackName = 2,
  Process = 3,
  Thread = 4,
  Parent = 5,
  Counter = 8,
  ChildOrdering = 11,
  Rank = 12
};
enum OwnerField : uint8_t { ProcessId = 1, ThreadId = 2, ThreadName = 5, ProcessName = 6 };
enum CounterField : uint8_t { CounterUnit = 3 };
enum EventField : uint8_t {
  Annotation = 4,
  Type = 9,
  TrackUuid = 11,
  EventName = 23,
  CounterValue = 30,
  Flow = 47
};
enum AnnotationField : uint8_t { Number = 3, Text = 6, AnnotationName = 10 };
enum EventType : uint8_t { SliceBegin = 1, SliceEnd = 2, Instant = 3, Count = 4 };
constexpr int kExplicitOrdering = 3;
}  // namespace pb

constexpr size_t kBufferSize = size_t{1} << 20;

// A protobuf string must be UTF-8.
void add_text(Message& message, uint32_t field, std::string_view text) {
  message.add_string(field, printable_lines(text));
}

}  // namespace

template <typename Fill>
void PerfettoWriter::packet(Fill fill) {
  {
    Message trace(buffer_);
    Message packet(trace, pb::Packet);
    packet.add_uint32(pb::Sequence, 1);
    fill(packet);
  }
  if (buffer_.size() >= kBufferSize) {
    flush();
  }
}

void PerfettoWriter::flush() {
  out_.file().write_at(written_, text_bytes(buffer_));
  written_ += buffer_.size();
  buffer_.clear();
}

void PerfettoWriter::commit() {
  flush();
  out_.commit();
}

template <typename Fill>
PerfettoWriter::Track PerfettoWriter::describe(Track parent, std::string_view name, Fill fill) {
  packet([&](Message& into) {
    Message track(into, pb::TrackDescriptor);
    track.add_uint64(pb::Uuid, ++last_track_);
    if (parent != 0) {
      track.add_uint64(pb::Parent, parent);
      add_text(track, pb::TrackName, name);
      track.add_int32(pb::Rank, static_cast<int32_t>(last_track_));
    }
    fill(track);
  });
  return last_track_;
}

PerfettoWriter::Track PerfettoWriter::add_process(uint32_t id, std::string_view name) {
  return describe(0, {}, [&](Message& track) {
    Message process(track, pb::Process);
    process.add_uint32(pb::ProcessId, id);
    add_text(process, pb::ProcessName, name);
  });
}

PerfettoWriter::Track PerfettoWriter::add_thread(uint32_t process, uint32_t id,
                                                 std::string_view name) {
  return describe(0, {}, [&](Message& track) {
    Message thread(track, pb::Thread);
    thread.add_uint32(pb::ProcessId, process);
    thread.add_uint32(pb::ThreadId, id);
    add_text(thread, pb::ThreadName, name);
  });
}

PerfettoWriter::Track PerfettoWriter::add_track(Track parent, std::string_view name) {
  return describe(parent, name,
                  [](Message& track) { track.add_enum(pb::ChildOrdering, pb::kExplicitOrdering); });
}

PerfettoWriter::Track PerfettoWriter::add_counter(Track parent, std::string_view name, Unit unit) {
  return describe(parent, name, [&](Message& track) {
    Message(track, pb::Counter).add_enum(pb::CounterUnit, static_cast<int>(unit));
  });
}

void PerfettoWriter::write_event(Track track, int64_t time, int type, const Event* event,
                                 uint64_t value) {
  packet([&](Message& into) {
    into.add_int64(pb::Timestamp, time);
    Message message(into, pb::TrackEvent);
    message.add_enum(pb::Type, type);
    message.add_uint64(pb::TrackUuid, track);
    if (type == pb::Count) {
      message.add_uint64(pb::CounterValue, value);
    }
    if (event == nullptr) {
      return;
    }
    add_text(message, pb::EventName, event->name);
    for (const uint64_t flow : event->flows) {
      message.add_fixed64(pb::Flow, flow);
    }
    for (const auto& [name, given] : event->arguments) {
      const auto* number = std::get_if<uint64_t>(&given);
      if (number != nullptr ? *number != 0 : !std::get<std::string_view>(given).empty()) {
        Message annotation(message, pb::Annotation);
        add_text(annotation, pb::AnnotationName, name);
        number != nullptr ? annotation.add_uint64(pb::Number, *number)
                          : add_text(annotation, pb::Text, std::get<std::string_view>(given));
      }
    }
  });
}

void PerfettoWriter::slice(Track track, int64_t begin, int64_t end, const Event& event) {
  write_event(track, begin, pb::SliceBegin, &event);
  write_event(track, std::max(begin, end), pb::SliceEnd, nullptr);
}

void PerfettoWriter::instant(Track track, int64_t time, const Event& event) {
  write_event(track, time, pb::Instant, &event);
}

void PerfettoWriter::count(Track track, int64_t time, uint64_t value) {
  write_event(track, time, pb::Count, nullptr, value);
}

}  // namespace vkreel::exports
