#include "base/output_file.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <cstdio>

#include "base/permissions.h"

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
  // The file may be the one that stdout is redirected to.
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

bool holds_kind(const fs::path& path, FileKind kind) {
  std::string start(kSignatureBytes, '\0');
  start.resize(File::open(path, O_RDONLY).read_at(0, std::as_writable_bytes(std::span(start))));
  return start.empty() || is_of_kind(start, kind);
}

void require_own_kind(const fs::path& path, FileKind kind) {
  if (std::error_code ignored; !fs::is_regular_file(path, ignored)) {
    return;
  }
  const std::string refusal = "will not replace " + path.string();
  if (access(path.c_str(), R_OK) != 0) {
    throw UsageError(system_error(refusal).what());
  }
  if (!holds_kind(path, kind)) {
    throw UsageError(refusal + (holds_kind(path, FileKind::Trace)
                                    ? ": it is a vkreel trace"
                                    : std::string(": it is not ") + kind_text(kind)));
  }
}

OutputFile::OutputFile(fs::path path, FileKind kind) {
  target_ = follow_links(path, is_stream_);
  std::error_code ignored;
  is_stream_ |= fs::is_fifo(target_, ignored) || fs::is_character_file(target_, ignored);
  if (is_stream_) {
    file_ = File(memfd_create("vkreel", MFD_CLOEXEC), std::move(path));
    return;
  }
  replaces_ = fs::exists(target_, ignored);
  if (replaces_ && !fs::is_regular_file(target_, ignored)) {
    throw UsageError("will not replace " + path.string() + ": it is not a regular file");
  }
  require_own_kind(path, kind);
  if (replaces_ && access(target_.c_str(), W_OK) != 0) {
    throw system_error("will not replace " + path.string());
  }
  file_ = File(-1, std::move(path));
  create(replaces_ ? S_IRUSR | S_IWUSR : DEFFILEMODE);
  if (replaces_) {
    copy_permissions(File::open(target_, O_RDONLY), file_);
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
  if (replaces_) {
    sync_to_disk(file_, "cannot write " + file_.path().string());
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

void sync_to_disk(const File& file, const std::string& failure) {
  if (fsync(file.descriptor()) != 0 && errno != EINVAL) {
    throw system_error(failure);
  }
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
