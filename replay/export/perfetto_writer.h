// Perfetto's own format: a stream of TracePacket messages with track events. Events of one track
// must come in the order of their times; Perfetto sorts the rest.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "base/output_file.h"

namespace vkreel::exports {

class PerfettoWriter {
 public:
  using Track = uint64_t;

  enum class Unit : uint8_t { Count = 2, Bytes = 3 };

  // An argument that is 0 or empty is left out.
  struct Argument {
    std::string_view name;
    std::variant<uint64_t, std::string_view> value;
  };

  struct Event {
    std::string_view name;
    std::vector<Argument> arguments = {};
    std::vector<uint64_t> flows = {};  // An arrow leads to the next event with the same id.
  };

  explicit PerfettoWriter(const std::filesystem::path& path) : out_(path, FileKind::Perfetto) {}

  Track add_process(uint32_t id, std::string_view name);
  Track add_thread(uint32_t process, uint32_t id, std::string_view name);

  // Siblings are shown in the order in which they are added, and those with the same name as the
  // rows of one track.
  Track add_track(Track parent, std::string_view name);
  Track add_counter(Track parent, std::string_view name, Unit unit);

  void slice(Track track, int64_t begin, int64_t end, const Event& event);
  void instant(Track track, int64_t time, const Event& event);
  void count(Track track, int64_t time, uint64_t value);

  void commit();

 private:
  template <typename Fill>
  void packet(Fill fill);
  template <typename Fill>
  Track describe(Track parent, std::string_view name, Fill fill);
  void flush();
  void write_event(Track track, int64_t time, int type, const Event* event, uint64_t value = 0);

  OutputFile out_;
  std::string buffer_;
  uint64_t written_ = 0;
  Track last_track_ = 0;
};

}  // namespace vkreel::exports
