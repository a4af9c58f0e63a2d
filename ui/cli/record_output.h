// The file that `vkreel record` writes. If its name is free, the trace grows there. If an old trace
// is in the way, the layer writes beside it, and the new one takes its place only when it is whole.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "trace_format/container/reservation.h"

namespace vkreel::cli {

bool is_being_recorded(const std::filesystem::path& path);

// Whether the program submitted work. A launcher's probe only asks about the GPUs.
bool has_submitted(const std::filesystem::path& trace);

// The name is reserved for as long as the object lives.
class RecordOutput {
 public:
  // Throws UsageError if a file of another kind is there, and Error if the path cannot be written.
  static RecordOutput at(const std::filesystem::path& named, uint64_t launch);

  // At `wanted` or the next free name, which the user is told. Throws Error.
  static RecordOutput at_free_name(const std::filesystem::path& wanted, uint64_t launch);

  const std::filesystem::path& path() const { return path_; }
  uint64_t launch() const { return launch_; }

  // For a sandboxed program, which must not be able to write the user's other files. The traces
  // grow in a new folder beside the output, until they are collected. Throws Error.
  void use_private_folder();
  std::filesystem::path path_for_layer() const;
  void collect(std::span<std::filesystem::path> traces) const;

  // Takes this launch's traces in the order in which they began. Moves the game's trace to the
  // front, and renames it to the output, unless another recording has reserved that name. Returns
  // false, and says why, if the file that is there has to stay.
  bool place(std::span<std::filesystem::path> traces, bool are_whole) const;

 private:
  // The caller holds the directory's lock.
  RecordOutput(std::filesystem::path path, uint64_t launch);

  std::filesystem::path move_beside(const std::filesystem::path& from) const;
  void replace_with(const std::filesystem::path& trace, bool is_whole) const;

  std::filesystem::path path_;
  uint64_t launch_;
  bool is_owner_;  // No other recording had the name.
  trace::NameReservation reservation_;
  std::optional<struct stat> old_file_;
  std::shared_ptr<const std::filesystem::path> private_folder_;  // Removed at the end, if empty.
};

}  // namespace vkreel::cli
