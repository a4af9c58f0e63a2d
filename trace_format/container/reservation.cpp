#include "trace_format/container/reservation.h"

#include <fcntl.h>

#include <thread>

#include "base/hash.h"

namespace vkreel::trace {
namespace {

constexpr uint64_t kAnyLaunch = 0;

File open_directory_of(const std::filesystem::path& path) {
  return {open(path.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC), path.parent_path()};
}

struct flock byte_for(const std::filesystem::path& output, uint64_t launch, short type) {
  struct flock byte{};
  byte.l_type = type;
  byte.l_whence = SEEK_SET;
  byte.l_start = static_cast<off_t>(hash_of(text_bytes(output.filename().native()), launch) >> 2);
  byte.l_len = 1;
  return byte;
}

bool is_byte_locked(const std::filesystem::path& output, uint64_t launch) {
  struct flock byte = byte_for(output, launch, F_WRLCK);
  return fcntl(open_directory_of(output).descriptor(), F_OFD_GETLK, &byte) == 0 &&
         byte.l_type != F_UNLCK;
}

}  // namespace

// The wait has a limit, because another process may hold the lock forever.
void lock_patiently(const File& file) {
  for (int attempt = 0; attempt < 1000 && !file.try_lock(); ++attempt) {
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
}

File lock_directory_of(const std::filesystem::path& path) {
  File directory = open_directory_of(path);
  lock_patiently(directory);
  return directory;
}

NameReservation::NameReservation(const std::filesystem::path& output, uint64_t launch,
                                 bool is_owner)
    : directory_(open_directory_of(output)) {
  for (const uint64_t each : {kAnyLaunch, is_owner ? launch : kAnyLaunch}) {
    struct flock byte = byte_for(output, each, F_RDLCK);
    fcntl(directory_.descriptor(), F_OFD_SETLK, &byte);
  }
}

bool is_reserved(const std::filesystem::path& output) { return is_byte_locked(output, kAnyLaunch); }

bool is_owned_by(const std::filesystem::path& output, uint64_t launch) {
  return launch != kAnyLaunch && is_byte_locked(output, launch);
}

}  // namespace vkreel::trace
