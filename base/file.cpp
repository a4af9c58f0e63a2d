#include "base/file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <unistd.h>

#include <limits>

namespace vkreel {

File& File::operator=(File&& other) noexcept {
  std::swap(fd_, other.fd_);
  std::swap(path_, other.path_);
  return *this;
}

File File::open(const std::filesystem::path& path, int flags) {
  // Without O_NONBLOCK, opening a FIFO would wait for its other end.
  const int fd = ::open(path.c_str(), flags | O_CLOEXEC | O_NONBLOCK, DEFFILEMODE);
  if (fd < 0) {
    throw system_error(((flags & O_CREAT) != 0 ? "cannot create " : "cannot open ") +
                       path.string());
  }
  return {above_standard_streams(fd), path};
}

size_t File::read_at(uint64_t offset, std::span<std::byte> into) const {
  size_t done = 0;
  while (done < into.size()) {
    const ssize_t count =
        pread(fd_, &into[done], into.size() - done, static_cast<off_t>(offset + done));
    if (count == 0) {
      break;
    }
    if (count < 0 && errno != EINTR) {
      throw system_error("cannot read " + path_.string());
    }
    done += static_cast<size_t>(std::max<ssize_t>(count, 0));
  }
  return done;
}

void File::write_at(uint64_t offset, Bytes bytes) const {
  if (offset + bytes.size() > file_size_limit()) {
    throw system_error("cannot write " + path_.string(), EFBIG);
  }
  while (!bytes.empty()) {
    const ssize_t count = pwrite(fd_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count < 0 && errno != EINTR) {
      throw system_error("cannot write " + path_.string());
    }
    const auto written = static_cast<size_t>(std::max<ssize_t>(count, 0));
    offset += written;
    bytes = bytes.subspan(written);
  }
}

struct stat File::status() const {
  struct stat status{};
  if (fstat(fd_, &status) != 0) {
    throw system_error("cannot examine " + path_.string());
  }
  return status;
}

// On a file system without locks, every attempt to lock succeeds.
bool File::try_lock() const { return flock(fd_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK; }

bool File::is_locked_by_another() const {
  if (flock(fd_, LOCK_SH | LOCK_NB) != 0) {
    return errno == EWOULDBLOCK;
  }
  flock(fd_, LOCK_UN);
  return false;
}

bool File::is_at_path() const {
  struct stat named{};
  const struct stat own = status();
  return stat(path_.c_str(), &named) == 0 && named.st_dev == own.st_dev &&
         named.st_ino == own.st_ino;
}

void File::close() {
  if (fd_ >= 0) {
    ::close(std::exchange(fd_, -1));
  }
}

int above_standard_streams(int descriptor) {
  const int moved =
      descriptor <= STDERR_FILENO ? fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1) : -1;
  if (moved < 0) {
    return descriptor;
  }
  ::close(descriptor);
  return moved;
}

std::string descriptor_path(int descriptor) {
  return "/proc/self/fd/" + std::to_string(descriptor);
}

std::vector<std::byte> load_file(const std::filesystem::path& path) {
  const File file = File::open(path, O_RDONLY);
  std::vector<std::byte> bytes(static_cast<size_t>(file.size()));
  bytes.resize(file.read_at(0, bytes));
  return bytes;
}

void make_directories(const std::filesystem::path& path) {
  std::error_code error;
  if (!path.empty() && (std::filesystem::create_directories(path, error), error)) {
    throw system_error("cannot create " + path.string(), error.value());
  }
}

uint64_t file_size_limit() {
  rlimit limit{};
  const bool limited = getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
  return limited ? limit.rlim_cur : std::numeric_limits<uint64_t>::max();
}

}  // namespace vkreel
