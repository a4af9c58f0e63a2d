#include "trace_format/support/output_file.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <optional>

namespace vkreel {
namespace {

namespace fs = std::filesystem;

// The links in /proc, to which /dev/stdout leads, stand for descriptors and not for names.
fs::path follow_links(fs::path path, bool& is_descriptor) {
  constexpr int kMostLinks = 40;
  std::error_code error;
  for (int links = 0; fs::is_symlink(path, error); ++links) {
    if (links == kMostLinks) {
      throw system_error("cannot create " + path.string(), ELOOP);
    }
    is_descriptor = fs::canonical(path.parent_path() / ".", error).string().starts_with("/proc/");
    if (is_descriptor) {
      break;
    }
    path = path.parent_path() / fs::read_symlink(path, error);
  }
  return path;
}

void send_all(const File& contents, const fs::path& path) {
  // It may be where stdout goes.
  std::fflush(stdout);
  const File stream(open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC), path);
  std::array<std::byte, 16384> buffer{};
  for (uint64_t sent = 0; sent < contents.size();) {
    const ssize_t count = stream.descriptor() < 0 ? -1
                                                  : write(stream.descriptor(), buffer.data(),
                                                          contents.read_at(sent, buffer));
    if (count < 0 && errno != EINTR) {
      throw system_error("cannot write " + contents.path().string());
    }
    sent += static_cast<uint64_t>(std::max<ssize_t>(count, 0));
  }
}

// Nothing if there is no file.
std::optional<struct stat> require_replaceable(const fs::path& path, FileKind kind) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0) {
    return std::nullopt;
  }
  const std::string refusal = "will not replace " + path.string();
  if (!S_ISREG(status.st_mode)) {
    throw UsageError(
        refusal + (S_ISDIR(status.st_mode) ? ": it is a directory" : ": it is not a regular file"));
  }
  if (access(path.c_str(), W_OK) != 0) {
    throw system_error(refusal);
  }
  std::string start(kSignatureBytes, '\0');
  start.resize(File::open(path, O_RDONLY).read_at(0, std::as_writable_bytes(std::span(start))));
  if (!start.empty() && !is_of_kind(start, kind)) {
    throw UsageError(refusal + (is_of_kind(start, FileKind::Trace)
                                    ? ": it is a vkreel trace"
                                    : std::string(": it is not ") + kind_text(kind)));
  }
  return status;
}

std::string descriptor_path(int descriptor) {
  return "/proc/self/fd/" + std::to_string(descriptor);
}

// Tries hidden names beside the target until `make` finds one free. Empty if it fails otherwise.
fs::path temporary_beside(const fs::path& target, auto make) {
  for (int attempt = 0;; ++attempt) {
    fs::path path = target.parent_path() /
                    (".vkreel-" + std::to_string(getpid()) + "-" + std::to_string(attempt));
    if (make(path.c_str())) {
      return path;
    }
    if (errno != EEXIST) {
      return {};
    }
  }
}

}  // namespace

OutputFile::OutputFile(fs::path path, FileKind kind) {
  target_ = follow_links(path, is_stream_);
  std::error_code ignored;
  is_stream_ |= fs::is_fifo(target_, ignored) || fs::is_character_file(target_, ignored);
  if (is_stream_) {
    file_ = File(memfd_create("vkreel", MFD_CLOEXEC), std::move(path));
    return;
  }
  const std::optional<struct stat> old = require_replaceable(path, kind);
  file_ = File(-1, std::move(path));
  create(old ? S_IRUSR | S_IWUSR : DEFFILEMODE);
  if (old) {
    replaces_ = true;
    // Only root can give a file away. What the old group could do is not for another group.
    const int fd = file_.descriptor();
    const bool has_group = fchown(fd, old->st_uid, old->st_gid) == 0 ||
                           fchown(fd, static_cast<uid_t>(-1), old->st_gid) == 0;
    fchmod(fd, old->st_mode & (has_group ? ACCESSPERMS : S_IRWXU | S_IRWXO));
  }
}

// A file with no name leaves nothing behind after a kill, but not every file system has them.
void OutputFile::create(mode_t mode) {
  int fd = open((target_.parent_path() / ".").c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, mode);
  if (fd >= 0 && access(descriptor_path(fd).c_str(), F_OK) != 0) {
    close(std::exchange(fd, -1));
  }
  if (fd < 0) {
    temporary_ = temporary_beside(target_, [&](const char* name) {
      return (fd = open(name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode)) >= 0;
    });
  }
  if (fd < 0) {
    throw system_error("cannot create " + file_.path().string());
  }
  file_ = File(above_standard_streams(fd), file_.path());
}

OutputFile::~OutputFile() {
  if (!temporary_.empty()) {
    unlink(temporary_.c_str());
  }
}

void OutputFile::commit() {
  // A network file system may report a full disk only now.
  if (replaces_ && fsync(file_.descriptor()) != 0 && errno != EINVAL) {
    throw system_error("cannot write " + file_.path().string());
  }
  commit_unsynced();
}

void OutputFile::commit_unsynced() {
  if (is_stream_) {
    send_all(file_, target_);
    return;
  }
  if (temporary_.empty()) {
    temporary_ = temporary_beside(target_, [&](const char* name) {
      return linkat(AT_FDCWD, descriptor_path(file_.descriptor()).c_str(), AT_FDCWD, name,
                    AT_SYMLINK_FOLLOW) == 0;
    });
  }
  if (temporary_.empty() || rename(temporary_.c_str(), target_.c_str()) != 0) {
    throw system_error("cannot create " + file_.path().string());
  }
  temporary_.clear();
}

void save_file(const fs::path& path, FileKind kind, Bytes bytes) {
  OutputFile out(path, kind);
  out.file().write_at(0, bytes);
  out.commit();
}

void save_text(const fs::path& path, FileKind kind, std::string_view text) {
  save_file(path, kind, text_bytes(text));
}

void require_writable(const std::string& option, const fs::path& output, FileKind kind,
                      const std::vector<fs::path>& inputs) {
  std::error_code ignored;
  for (const fs::path& input : inputs) {
    if (fs::equivalent(input, output, ignored)) {
      throw UsageError(option + " would overwrite " + input.string());
    }
  }
  if (fs::is_directory(output, ignored)) {
    throw UsageError(option + " takes a file, but " + output.string() + " is a directory");
  }
  const OutputFile trial(output, kind);
}

fs::path link_target(const fs::path& path) {
  bool is_descriptor = false;
  const fs::path target = follow_links(path, is_descriptor);
  return target.has_filename() ? target : target.parent_path();
}

}  // namespace vkreel
