#include "trace_format/support/file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <limits>

namespace vkreel {
namespace {

constexpr mode_t kReadWriteForAll = 0666;

// In a program that was started with stderr closed, its messages would land in our file.
int above_standard_streams(int fd) {
  const int moved = fd <= STDERR_FILENO ? fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1) : -1;
  if (moved < 0) {
    return fd;
  }
  ::close(fd);
  return moved;
}

// The links in /proc, to which /dev/stdout leads, stand for descriptors and not for names.
std::filesystem::path follow_links(std::filesystem::path path, bool& is_descriptor) {
  constexpr int kMostLinks = 40;
  std::error_code error;
  for (int links = 0; std::filesystem::is_symlink(path, error); ++links) {
    if (links == kMostLinks) {
      throw system_error("cannot create " + path.string(), ELOOP);
    }
    is_descriptor =
        std::filesystem::canonical(path.parent_path() / ".", error).string().starts_with("/proc/");
    if (is_descriptor) {
      break;
    }
    path = path.parent_path() / std::filesystem::read_symlink(path, error);
  }
  return path;
}

void send_all(const File& contents, const std::filesystem::path& path) {
  // It may be where stdout goes.
  std::fflush(stdout);
  const File stream(open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC), path);
  std::array<std::byte, 16384> buffer{};
  for (uint64_t sent = 0; sent < contents.size();) {
    const ssize_t count = stream.descriptor() < 0 ? -1
                                                  : write(stream.descriptor(), buffer.data(),
                                                          contents.read_at(sent, buffer));
    if (count < 0 && errno != EINTR) {
      throw system_error("cannot write " + path.string());
    }
    sent += static_cast<uint64_t>(std::max<ssize_t>(count, 0));
  }
}

}  // namespace

File& File::operator=(File&& other) noexcept {
  std::swap(fd_, other.fd_);
  std::swap(path_, other.path_);
  return *this;
}

File File::open(const std::filesystem::path& path, int flags) {
  // Without O_NONBLOCK, opening a FIFO would wait for its other end.
  const int fd = ::open(path.c_str(), flags | O_CLOEXEC | O_NONBLOCK, kReadWriteForAll);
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

// On a file system without locks, everyone has the lock.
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

OutputFile::OutputFile(std::filesystem::path path) : path_(std::move(path)) {
  path_ = follow_links(path_, is_stream_);
  std::error_code ignored;
  is_stream_ |= std::filesystem::is_other(path_, ignored);
  if (is_stream_) {
    file_ = File(memfd_create("vkreel", MFD_CLOEXEC), path_);
    return;
  }
  for (int attempt = 0;; ++attempt) {
    const std::filesystem::path temporary =
        path_.parent_path() /
        (".vkreel-" + std::to_string(getpid()) + "-" + std::to_string(attempt));
    const int fd = open(temporary.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, kReadWriteForAll);
    if (fd >= 0) {
      file_ = File(above_standard_streams(fd), temporary);
      return;
    }
    if (errno != EEXIST) {
      throw system_error("cannot create " + path_.string());
    }
  }
}

OutputFile::~OutputFile() {
  if (!committed_ && !is_stream_) {
    unlink(file_.path().c_str());
  }
}

void OutputFile::commit() {
  if (is_stream_) {
    send_all(file_, path_);
  } else if (rename(file_.path().c_str(), path_.c_str()) != 0) {
    throw system_error("cannot create " + path_.string());
  }
  committed_ = true;
}

std::vector<std::byte> load_file(const std::filesystem::path& path) {
  const File file = File::open(path, O_RDONLY);
  std::vector<std::byte> bytes(static_cast<size_t>(file.size()));
  bytes.resize(file.read_at(0, bytes));
  return bytes;
}

void save_file(const std::filesystem::path& path, Bytes bytes) {
  OutputFile out(path);
  out.file().write_at(0, bytes);
  out.commit();
}

void save_text(const std::filesystem::path& path, std::string_view text) {
  save_file(path, text_bytes(text));
}

std::filesystem::path link_target(const std::filesystem::path& path) {
  bool is_descriptor = false;
  const std::filesystem::path target = follow_links(path, is_descriptor);
  return target.has_filename() ? target : target.parent_path();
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
