#pragma once

#include <sys/stat.h>

#include <filesystem>
#include <utility>
#include <vector>

#include "trace_format/support/bytes.h"

namespace vkreel {

// An open file. Failures are thrown as Error and name the path.
class File {
 public:
  File() = default;
  File(int descriptor, std::filesystem::path path) : fd_(descriptor), path_(std::move(path)) {}
  File(File&& other) noexcept : fd_(std::exchange(other.fd_, -1)), path_(std::move(other.path_)) {}
  File& operator=(File&& other) noexcept;
  ~File() { close(); }

  static File open(const std::filesystem::path& path, int flags);

  // Returns how many bytes there were.
  size_t read_at(uint64_t offset, std::span<std::byte> into) const;
  void write_at(uint64_t offset, Bytes bytes) const;
  struct stat status() const;
  uint64_t size() const { return static_cast<uint64_t>(status().st_size); }

  // A process holds this lock on a trace for as long as it writes to it.
  bool try_lock() const;
  bool is_locked_by_another() const;

  // Whether the path still leads to this file.
  bool is_at_path() const;

  void close();
  void forget() { fd_ = -1; }
  int descriptor() const { return fd_; }
  const std::filesystem::path& path() const { return path_; }

 private:
  int fd_ = -1;
  std::filesystem::path path_;
};

// Written under a temporary name, so that the path holds the old file or the whole new one. A link
// is followed. A device or a pipe is never replaced: it is sent the contents at the commit.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  const File& file() const { return file_; }
  void commit();

 private:
  std::filesystem::path path_;
  File file_;
  bool is_stream_ = false;
  bool committed_ = false;
};

// These throw Error. Saving goes through an OutputFile.
std::vector<std::byte> load_file(const std::filesystem::path& path);
void save_file(const std::filesystem::path& path, Bytes bytes);
void save_text(const std::filesystem::path& path, std::string_view text);
void make_directories(const std::filesystem::path& path);

// Where the path leads if it is a link, even if nothing is there. Throws Error for a loop.
std::filesystem::path link_target(const std::filesystem::path& path);

// Growing a file past this raises SIGXFSZ, which would end the process.
uint64_t file_size_limit();

}  // namespace vkreel
