// Keeps recorders from taking one another's file names.
//
// Each `vkreel record` reserves its output's name for as long as it runs, whether or not a file has
// that name yet. A reservation is a shared lock on one byte of the directory, at an offset that is
// a hash of the name. So it needs no lock file, and ends with its process, however that ends.
#pragma once

#include "base/file.h"

namespace vkreel::trace {

// Retries File::try_lock for up to two seconds, as a reader may hold the lock briefly to test it.
void lock_patiently(const File& file);

// A process holds this lock while it chooses, creates or replaces a trace's name.
File lock_directory_of(const std::filesystem::path& path);

// The launch that comes first owns the name: only its traces may get it.
class NameReservation {
 public:
  NameReservation() = default;
  NameReservation(const std::filesystem::path& output, uint64_t launch, bool is_owner);

 private:
  File directory_;
};

bool is_reserved(const std::filesystem::path& output);
bool is_owned_by(const std::filesystem::path& output, uint64_t launch);

}  // namespace vkreel::trace
